from teamspiel.games.red10 import legal_moves


def test_the_legal_moves_are_those_of_the_authors_engine(oracle):
    cases = oracle("red10_legal_moves.jsonl")
    assert len(cases) == 600
    for case in cases:
        assert sorted(legal_moves(case["hand"], case["last"])) == sorted(case["legal"])
