from deap_rsu.terminal import Bold, format_table


def test_columns_line_up_with_wide_letters_and_nothing_is_cut_short(monkeypatch):
    monkeypatch.setenv("COLUMNS", "5")
    table = format_table(["road", "n"], [["東京", "1,000"], ["[red]a", "2"]])
    assert table.splitlines() == ["road        n", "東京    1,000", "[red]a      2"]


def test_a_heading_spans_its_columns_and_widens_them_if_it_must():
    groups = [("", 1), ("RHV", 2), ("seconds", 1)]
    sections = [["a", "0.91", "0.99", "3"]], [["b", "0.80", "0.85", "12"]]
    assert format_table(["", "mean", "best", "s"], *sections, title="T", groups=groups, ruled=True) == (
        "T\n"
        "   ── RHV ───  seconds\n"
        "   mean  best        s\n"
        "──────────────────────\n"
        "a  0.91  0.99        3\n"
        "──────────────────────\n"
        "b  0.80  0.85       12\n"
        "──────────────────────"
    )


def test_only_our_own_bold_reaches_a_terminal(monkeypatch):
    rows = [[Bold("best")], ["\x1b[2J\u202e"]]
    monkeypatch.delenv("FORCE_COLOR", raising=False)
    assert format_table(["a\nb"], rows) == "a b\nbest\n [2J"
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    assert format_table(["a\nb"], rows) == "a b\n\x1b[1mbest\x1b[0m\n [2J"
