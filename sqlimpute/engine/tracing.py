"""Gives the work table the id of each imputed value's donor, for a plan with `donor_suffix`."""

from sqlimpute.work.workspace import Workspace


def name_donors(workspace: Workspace) -> None:
    scope = workspace.scope
    files = [
        (file, [turn.number for turn in workspace.final_turns if turn.outcome.donor_file is file])
        for file in scope.donor_files.values()
    ]
    is_text = scope.mixes_ids or len(scope.ids) > 1
    id_type = "VARCHAR" if is_text else scope.id_form[0][1]
    workspace.database.run("result/donors", workspace=workspace, files=files, type=id_type)
