from sqlimpute.cli.app import main

main()
