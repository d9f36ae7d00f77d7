use super::*;

/// Each statement as it runs, with its words between bars.
fn expand(text: &str, define: Option<(&str, i64)>) -> Result<Vec<String>> {
    let program = Program::parse(text)?;
    let mut walk = Walk::new(
        &program,
        |name| define.filter(|define| define.0 == name).map(|define| define.1),
        Bounds { steps: 1000, nesting: 64 },
    );
    let mut lines = Vec::new();
    walk.count()?;
    while let Some(statement) = walk.advance()? {
        let args = walk.args(statement)?;
        let words = args.words.iter().map(|word| word.text.to_owned());
        let options = args.options.iter().map(|(key, value)| format!("{}={}", key.text, value.text));
        lines.push(format!("{} {}", statement.line, words.chain(options).collect::<Vec<_>>().join(" ¦ ")));
    }
    Ok(lines)
}

#[test]
fn words_survive_spacing_comments_and_line_breaks() {
    let text = "EXECUTE q # go\n\ttransition a[mip=1, slice=2] A | B->C \\ # more\n end_only\n\
                barrier a Sync = A|B -> C access=A->B\nend\ninit a {1, # one\n 2}\nspirv s file=\"my #1\\a.spv\"";
    let lines = expand(text, None).unwrap();
    assert_eq!(lines[1], "2 a[mip=1, slice=2] ¦ A|B ¦ -> ¦ C ¦ end_only");
    assert_eq!(lines[2], "4 a ¦ sync=A|B->C ¦ access=A->B");
    assert_eq!(lines[4].split_whitespace().collect::<Vec<_>>(), ["6", "a", "¦", "{1,", "2}"]);
    assert_eq!(lines[5], "8 s ¦ file=my #1\\a.spv");
}

#[test]
fn loops_nest_and_values_are_scoped() {
    let text =
        "let N = 1K / 512\nrepeat $N as i\nlet N = $(i + 1)\nrepeat $N as j\nfence f$(i * 10 + j)\nend\nend\nfence g$N";
    assert_eq!(expand(text, None).unwrap(), ["5 f0", "5 f10", "5 f11", "8 g2"]);
    assert_eq!(expand(text, Some(("N", 0))).unwrap(), ["8 g0"]);
}

#[test]
fn arithmetic_has_the_usual_precedence_and_rounds_down() {
    for (expr, value) in
        [("1 + 2 * 3 << 1", 14), ("(0 - 1) % 2", 1), ("-7 / 2", -4), ("0x10 >> 2", 4), ("8 - 2 - 1", 5)]
    {
        assert_eq!(expand(&format!("fence $({expr})"), None).unwrap(), [format!("1 {value}")]);
    }
}

#[test]
fn hlsl_blocks_are_left_alone() {
    let text = "hlsl s\n#define A $x {\n  End HLSL # done\nfence f";
    assert_eq!(&text[Program::parse(text).unwrap().statements[0].body.unwrap().range()], "#define A $x {\n");
    assert_eq!(expand(text, None).unwrap(), ["1 s", "4 f"]);
}

#[test]
fn data_takes_the_literals_of_c() {
    let bytes = |text| Arg { text, span: Span::default() }.data().map(|data| data.bytes().to_vec());
    assert_eq!(bytes("{1.0f, -1 0xFF}").unwrap(), [0, 0, 128, 63, 255, 255, 255, 255, 255, 0, 0, 0]);
    assert_eq!(bytes("U16{1K, 2u,}").unwrap(), [0, 4, 2, 0]);
    assert_eq!(bytes("u8{256}").unwrap_err().message, "256 does not fit in 8 bits");
    assert_eq!(bytes("u8{0.5}").unwrap_err().message, "expected an integer, found `0.5`");
}

#[test]
fn mistakes_point_at_their_cause() {
    let deep = "repeat 1\n".repeat(65) + &"end\n".repeat(65);
    let parentheses = format!("$({}1{})", "(".repeat(99), ")".repeat(99));
    for (text, place, says) in [
        ("textrue t", "textrue", "did you mean `texture`?"),
        ("buffer b szie=4", "szie", "did you mean `size`?"),
        ("buffer b size=4 SIZE=8", "SIZE", "given twice"),
        ("draw p 3", "draw p 3", "needs a list"),
        ("execute q\npresent s", "present s", "line 1 lack its `end`"),
        ("execute q\nbatch\ndraw p 3", "draw p 3", "inside `batch`"),
        ("execute q", "execute q", "never closed"),
        ("hlsl s\nfloat x;", "hlsl s", "end hlsl"),
        ("end", "end", "no block"),
        ("init a {1, 2", "{", "never closed"),
        ("let SIZE = 1\nfence f$SIZF", "$SIZF", "did you mean `SIZE`?"),
        ("fence f$(1 / 0)", "$(1 / 0)", "no 64-bit result"),
        ("repeat -1\nend", "repeat -1", "-1 times"),
        ("repeat 1G\nend", "repeat 1G", "--max-statements"),
        ("execute q\nrepeat 200\nnext_list\nend\nend", "repeat 200", "one submission"),
        (&deep, "repeat 1", "64 deep"),
        (&format!("fence {parentheses}"), &parentheses, "64 deep"),
    ] {
        let mistake = expand(text, None).unwrap_err();
        assert_eq!(&text[mistake.span.range()], place);
        assert!(format!("{} {:?}", mistake.message, mistake.help).contains(says), "{mistake:?}");
    }
}
