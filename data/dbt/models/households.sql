select serial, region, building, weight, income
from read_csv('../households/households.csv')
