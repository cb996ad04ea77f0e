-- {{ title }}: deal from the decks.
create or replace temp table step_matches as from step_dealt
