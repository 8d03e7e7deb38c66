"""How the partition was picked, in words for the terminal and the report."""

from dtar.runs.folder import RunFolder

ORIGINS = {
    "uniform": "the uniform blocks",
    "tiling": "a tiling of shifted or reshaped blocks",
    "metis": "the METIS partition",
    "file": "the partition of partition.file",
    "search": "a partition from the search",
}


def carried_pick_account(folder: RunFolder) -> str | None:
    """What `partition.pick=carried` chose, and on what figures. None after any other pick."""
    config = folder.config.partition
    if (config.origin, config.pick) != ("nsga2", "carried"):
        return None
    if folder.has_table("shell_front"):
        return (
            "Each shell kept its uniform blocks, unless summary-cost served clearly more on "
            "another partition. shell_candidates.parquet has the figures."
        )
    front = folder.table("front")
    chosen = origin_in_words(front.loc[front["chosen"], "origin"].iloc[0])
    if not folder.has_table("candidates"):
        return f"The pick had a single candidate: {chosen}."
    rounds = folder.table("candidates")
    incumbent, challenger = rounds[rounds["round"] == rounds["round"].max()].to_dict("records")
    # Release 0.2.0 picked by the carried share.
    verb, whole = (
        ("served", "demand") if "served_share" in rounds else ("carried", "routed traffic")
    )
    share = f"{verb}_share"
    if challenger["chosen"]:
        winner, loser = challenger, incumbent
        rival = f"{origin_in_words(incumbent['origin'])} {verb}"
    else:
        winner, loser = incumbent, challenger
        named = origin_in_words(challenger["origin"])
        rival = f"the best challenger, {named}, was not clearly better with"
    return (
        f"Of {rounds['candidate'].nunique()} candidates, the pick took {chosen}. On "
        f"{winner['snapshots']} further validation snapshots, summary-cost {verb} "
        f"{winner[share]:.1%} of the {whole} there, at a stretch of "
        f"{winner['stretch']:.2f}; {rival} {loser[share]:.1%} at {loser['stretch']:.2f}."
    )


def origin_in_words(origin: str) -> str:
    return ORIGINS.get(origin, origin)
