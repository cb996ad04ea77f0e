"""How the features for households, panels and donor files grow with the rows, and what `per` costs."""

import duckdb

from tests.benchmarks.measuring import run_plan

PANEL = {"unit": "person", "period": "wave"}
HOME = ["home", "wave"]
DRAW = {"method": "weighted_sequential", "impute": "rent", "classes": "region"}
NEAREST = {"method": "nearest", "impute": "pay", "match": ["size", "luck"]}
STEPS = {
    "per": DRAW | {"per": HOME},
    "an edit by household": {"method": "edit", "by": HOME, "set": {"total": "sum(size)", "most": "max(pay)"}},
    "an edit with lag": {"method": "edit", "by": "person", "order": "wave", "set": {"last": "lag(pay)"}},
    "donor_input": DRAW | {"donor_input": "in.parquet"},
    "carry": {"method": "carry", "impute": "pay", "direction": "both", **PANEL},
    "mean": {"method": "mean", "impute": "pay", "classes": "region"},
    "median": {"method": "median", "impute": "pay", "classes": "region"},
    "ratio with residuals": {"method": "ratio", "impute": "pay", "auxiliary": "size", "residual": True},
    "links": {"method": "ratio", "impute": "pay", "auxiliary": "size", "classes": "region", **PANEL},
    "nearest by weight": NEAREST | {"selection": "weighted", "k": 3},
    "nearest by rank": NEAREST | {"scale": "rank"},
    "nearest, Mahalanobis": NEAREST | {"distance": "mahalanobis"},
}


def make(path, rows):
    """Three people to a home, in four waves. A tenth of the pay is missing, and of the homes' rent."""

    def uniform(key):
        return f"(hash({key}) >> 11) / 2 ** 53"

    duckdb.sql(
        f"""
        select
            range as id, range // 4 as person, person // 3 as home, range % 4 as wave, hash(home) % 200 as region,
            1 + {uniform("id, 'w'")} as w, 1 + 9 * {uniform("id, 'size'")} as size, {uniform("id, 'luck'")} as luck,
            if({uniform("'gap' || id")} < 0.1, null, size * (1 + luck)) as pay,
            if({uniform("home || '/' || wave")} < 0.1 or luck < 0.05, null, 500 + home % 700) as rent
        from range({rows})
        """
    ).write_parquet(str(path))


def benchmark(folder, show):
    source, output = folder / "in.parquet", folder / "out.parquet"
    times = []
    for rows in (200_000, 2_000_000):
        make(source, rows)
        plan = {"id": "id", "weight": "w", "unimputed": "keep"}
        steps = STEPS | {"plain": DRAW}
        times.append({name: run_plan(plan | {"step": [keys]}, source, output) for name, keys in steps.items()})
        show(f"per, {rows:,} rows", times[-1]["per"], {"a plain step": times[-1]["plain"]})
    for name in STEPS:
        show(f"{name}, 2M rows", times[1][name], {"200,000 rows": times[0][name]})
