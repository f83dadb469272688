import random

from gateway.cli.output import brief


def test_a_float_is_printed_as_python_rounds_it():
    chance = random.Random(1)
    values = [chance.uniform(-1, 1) * 10 ** chance.randint(-6, 6) for _ in range(5000)]
    for value in (*values, 0.0, 1e-4, 1.00000001e-4, 0.99999999, 100.0, 1e6):
        assert brief(value) == str(round(value, 7))
