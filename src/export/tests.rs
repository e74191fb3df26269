use super::*;
use crate::chart::Monitor;
use crate::eval::tests::run_of;
use crate::grammar::tests::builtin;
use crate::score::Unscored;

fn exported(format: ReportFormat) -> String {
    let line = r#"{"id":"@x\"><em>","tokens":["=1+1","and","also","<script>犬</script>","\u001b[2J","[a](b)"],"coordinations":[{"key":[1,2],"conjuncts":[[0,1],[3,4]]}]}"#;
    let run = run_of(line, builtin("basic")).scored(&Unscored, &Monitor::default()).unwrap();
    let annotation =
        UserNote { note: "+cmd|x\n# <img src=x> **b** \u{9b}".into(), tags: vec!["-<b>".into(), "two".into()] };
    let provenance = Provenance { corpus: "<u>title".into(), search: "<u>search".into(), ..Provenance::default() };
    String::from_utf8(ErrorReport::new(provenance, &run, vec![(0, annotation)]).render(format).unwrap()).unwrap()
}

#[test]
fn no_format_carries_a_control_sequence() {
    for format in [ReportFormat::Html, ReportFormat::Md, ReportFormat::Csv, ReportFormat::Jsonl, ReportFormat::Tex] {
        let text = exported(format);
        assert!(
            !text.contains(['\u{1b}', '\u{9b}'])
                && text.contains("words between key and conjunct")
                && text.contains('犬'),
            "{text}"
        );
    }
}

#[test]
fn words_and_notes_cannot_become_markup() {
    let (page, document) = (exported(ReportFormat::Html), exported(ReportFormat::Md));
    for tag in ["<script", "<img", "<em>", "<u>"] {
        assert!(!page.contains(tag) && !document.contains(tag), "{tag}");
    }
    assert!(page.contains("&lt;script&gt;犬") && page.matches("<span").count() == page.matches("</span>").count());
    assert!(document.contains(r"\[a\](b)") && document.contains(r"+cmd\|x \# &lt;img src=x&gt; \*\*b\*\*"));
}

#[test]
fn a_spreadsheet_gets_utf8_and_no_formula() {
    let text = exported(ReportFormat::Csv);
    let mut reader = csv::Reader::from_reader(text.strip_prefix('\u{feff}').unwrap().as_bytes());
    let row = reader.records().next().unwrap().unwrap();
    assert_eq!((&row[0], &row[1], &row[8]), ("'@x\"><em>", "underivable", "'-<b>, two"));
    assert!(row.iter().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
}

#[test]
fn json_lines_keep_everything_and_read_back_as_a_corpus() {
    let text = exported(ReportFormat::Jsonl);
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!((&json["note"], &json["error_tags"][1]), (&"+cmd|x\n# <img src=x> **b** \u{9b}".into(), &"two".into()));
    assert_eq!(crate::corpus::tests::read(&text).sentences[0].coordinations.as_ref().unwrap().len(), 1);
}

/// `line` as gold, with `guess` in the place of its prediction.
fn compared(line: &str, guess: &str, format: ReportFormat) -> String {
    let (run, guess) = (run_of(line, builtin("basic")), crate::corpus::bracket::parse(guess).unwrap());
    let record = Record {
        predicted: guess.coordinations.as_ref().unwrap(),
        status: Status::MisParsed,
        cause: "missed coordination, wrong left boundary".into(),
        faults: ["missed coordination", "wrong left boundary"]
            .map(|cause| record::Fault { cause: cause.into(), category: "NP".into() })
            .into(),
        is_compared: true,
        ..Record::new(&run, 0, UserNote { tags: vec!["scope".into()], ..UserNote::default() })
    };
    String::from_utf8(
        ErrorReport { provenance: Provenance::default(), run: &run, records: vec![record] }.render(format).unwrap(),
    )
    .unwrap()
}

#[test]
fn the_page_draws_gold_above_the_words_and_marks_only_what_differs() {
    let page = compared("{[{[a] or [b]} c] and [d]}", "a or b {[c] and [d]}", ReportFormat::Html);
    let column = |above: &str, word: &str, below: &str| {
        format!(r#"<span><u class="gold">{above}</u>{word}<u class="predicted">{below}</u></span>"#)
    };
    for expected in [
        column(r#"<i class="c s d"></i><i class="c s e d"></i>"#, r#"<mark class="gold">a </mark>"#, "<i></i>"),
        column(r#"<i class="c e d"></i><i></i>"#, "<span>c </span>", r#"<i class="c s e d"></i>"#),
        column(r#"<i class="c s e"></i><i></i>"#, "<span>d </span>", r#"<i class="c s e"></i>"#),
    ] {
        assert!(page.contains(&expected), "{expected}");
    }
}

#[test]
fn the_page_filters_by_each_cause_and_tag_with_no_script_or_other_file() {
    let page = compared("{[a] or [b]}", "a or b", ReportFormat::Html);
    assert!(page.contains(r#"<article class="mis-parsed kind0 cause0 cause1 category0 tag0">"#));
    for (class, value) in [("cause0", "missed coordination"), ("cause1", "wrong left boundary"), ("tag0", "scope")] {
        assert!(page.contains(&format!(r#"id="{class}"><span>{value}</span>"#)));
        assert!(page.contains(&format!("body:has(#{class}:checked) article:not(.{class})")));
    }
    assert!(["<script", "src=", "href=", "url(", "@import"].iter().all(|outside| !page.contains(outside)));
}

#[test]
fn a_forest_has_every_word_under_its_node() {
    let document =
        compared("x {[{[a] or [b]} c] , and also [d e]}:NP .", "x a or b {[c] , and also [d e]} .", ReportFormat::Tex);
    let expected = r"\begin{forest} [S [{x}] [{COORD\textsubscript{NP}}
        [CJT, draw [{COORD} [CJT, draw [{a}]] [CC [{or}]] [CJT, draw [{b}]]] [{c}]]
        [{,}] [CC [{and}]] [{also}] [CJT [{d e}, roof]]] [{.}]] \end{forest}";
    let squeeze = |text: &str| text.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(squeeze(&document).contains(&squeeze(expected)), "{document}");
    assert_eq!(ReportFormat::of_path("paper.TEX".as_ref()), Some(ReportFormat::Tex));
}

#[test]
fn words_cannot_become_tex() {
    let line = r"{[\\end\{forest\}] or [#$%&_^~]} \[<--\|>\]* κé";
    let document = compared(line, line, ReportFormat::Tex);
    for expected in [
        r"[{\textbackslash{}end\{forest\}}]",
        r"[{\#\$\%\&\_\textasciicircum{}\textasciitilde{}}]",
        r"[{{[}\textless{}-{}-\textbar{}\textgreater{}{]}{*} \ensuremath{\kappa}é}]",
        r"\standin{é}{00E9}",
    ] {
        assert!(document.contains(expected), "{expected}\n{document}");
    }
}
