import pytest

from teamspiel.algorithms import FaultPolicy, PermanentError, RetryAfterError, UnanswerableError
from teamspiel.algorithms.runtime.faults import keep_asking


def asked(answers, **policy):
    """The move or the error, the pauses, and the faults, for a bot that answers or raises these."""
    answers, pauses, log = iter(answers), [], []

    def ask():
        if isinstance(answer := next(answers), Exception):
            raise answer
        return answer

    try:
        result = keep_asking(ask, [0, 1], FaultPolicy(**policy), log, pauses.append)
    except Exception as error:
        result = type(error)
    return result, pauses, [exchange.fault for exchange in log]


def test_the_pause_doubles_up_to_half_a_minute():
    move, pauses, _ = asked([OSError()] * 8 + [1], retries=8)
    assert move == 1
    for pause, least in zip(pauses, [0.5, 1, 2, 4, 8, 16, 30, 30], strict=True):
        assert least <= pause <= 1.25 * least


def test_retry_after_is_honoured_and_an_illegal_answer_needs_no_pause():
    answers = [7, RetryAfterError("busy", 42), TimeoutError(), 0.0, 0]
    expected = 0, [42, 0], ["illegal", "error", "timeout", "illegal"]
    assert asked(answers, retries=4, backoff_seconds=0) == expected


@pytest.mark.parametrize(
    ("error", "raised"),
    [
        (PermanentError(), PermanentError),
        (UnanswerableError(), UnanswerableError),
        (RetryAfterError("tomorrow", 86400), PermanentError),
    ],
)
def test_what_no_retry_can_mend_gets_none(error, raised):
    assert asked([error, 0], retries=3) == (raised, [], ["error"])


def test_the_last_try_is_not_followed_by_a_pause():
    assert asked([OSError(), KeyError(), 0], retries=1, backoff_seconds=0)[:2] == (KeyError, [0])
