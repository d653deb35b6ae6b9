"""`myomix check`: the placement study's table, the innervation zone, and faults of contact."""

from benchmarks import placement_faults, placement_study, placement_zone
from benchmarks.headline import Data, Headline
from benchmarks.placement_study import passes
from myomix._base.arrays import Array
from myomix.analysis.check.indices import RULES

_PUBLISHED = "75.7, 72.9, 74.3, 77.1, 80.0 %"
_ARMS = 10


def headlines() -> list[Headline]:
    study = placement_study.load()
    table: Data = "the study's table"
    good, titles = study.is_good, ", ".join(rule.title for rule in RULES.values())
    in_sample = [(passes(name, study.values[name]) == good).mean() for name in RULES]
    held_out = [
        placement_study.held_out(placement_study.badness(study, name), good) / good.size
        for name in RULES
    ]
    by_cut, by_rank = placement_study.picks(study, "bpr")
    grid = [placement_zone.errors(each) for each in placement_zone.on_grid().values()]
    arms = placement_zone.errors(list(placement_zone.on_arms(placement_zone.RIGS[0], _ARMS)))

    def percents(shares: list[float]) -> str:
        listed = ", ".join(f"{100 * share:.1f}" for share in shares)
        return f"{listed} %; accepting all gets {100 * good.mean():.1f} %"

    def zones(*errors: dict[str, Array]) -> str:
        """A range, where the references differ."""

        def near(method: str) -> str:
            counts = [(each[method] <= placement_zone.NEAR_MM).sum() for each in errors]
            return " to ".join(map(str, sorted({min(counts), max(counts)})))

        return (
            f"{near('BPR')} of {len(errors[0]['BPR'])} lines by BPR, {near('Propagation')} by "
            f"propagation, {near('Baseline: weakest pair')} by the weakest pair"
        )

    accuracy = f"Channels judged rightly by {titles}"
    zone, caught = "Innervation zone found within 10 mm", "BPR rejects 12 of 13 channels over one"
    return [
        Headline("variability", accuracy, _PUBLISHED, percents(in_sample), table, "in-sample"),
        Headline("variability", accuracy, "not given", percents(held_out), table, "held out"),
        Headline(
            "variability",
            "People who get a good channel, by BPR",
            "not given",
            f"{by_rank} of 10 by rank within the person, {by_cut:.1f} by the fixed cut, "
            f"{good.sum(axis=0).max()} by always taking the same place",
            table,
            "in-sample",
        ),
        Headline("variability", f"{zone}, thigh grid", caught, zones(*grid), "real", "no fit"),
        Headline("variability", f"{zone}, biceps", caught, zones(arms), "simulated", "no fit"),
    ]


def main() -> None:
    placement_study.main()
    placement_zone.main()
    placement_faults.main()
