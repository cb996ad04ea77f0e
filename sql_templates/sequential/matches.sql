create or replace temp table step_matches as from step_dealt
