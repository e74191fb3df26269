use super::*;
use crate::chart::Watch;
use crate::eval::tests::run_of;
use crate::grammar::tests::builtin;
use crate::score::Unscored;

fn exported(format: Format) -> String {
    let line = r#"{"id":"@x\"><i>","tokens":["=1+1","and","also","<script>犬</script>","\u001b[2J","[a](b)"],"coordinations":[{"key":[1,2],"conjuncts":[[0,1],[3,4]]}]}"#;
    let run = run_of(line, builtin("basic")).scored(&Unscored, &Watch::default()).unwrap();
    let annotation =
        Annotation { note: "+cmd|x\n# <img src=x> **b** \u{9b}".into(), tags: vec!["-<b>".into(), "two".into()] };
    String::from_utf8(Report::new("<u>title".into(), &run, vec![(0, annotation)]).render(format).unwrap()).unwrap()
}

#[test]
fn no_format_carries_a_control_sequence() {
    for format in [Format::Html, Format::Md, Format::Csv, Format::Jsonl] {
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
    let (page, document) = (exported(Format::Html), exported(Format::Md));
    for tag in ["<script", "<img", "<i>", "<u>"] {
        assert!(!page.contains(tag) && !document.contains(tag), "{tag}");
    }
    assert!(page.contains("&lt;script&gt;犬") && page.matches("<span").count() == page.matches("</span>").count());
    assert!(document.contains(r"\[a\](b)") && document.contains(r"+cmd\|x \# &lt;img src=x&gt; \*\*b\*\*"));
}

#[test]
fn a_spreadsheet_gets_utf8_and_no_formula() {
    let text = exported(Format::Csv);
    let mut reader = csv::Reader::from_reader(text.strip_prefix('\u{feff}').unwrap().as_bytes());
    let row = reader.records().next().unwrap().unwrap();
    assert_eq!((&row[0], &row[1], &row[8]), ("'@x\"><i>", "underivable", "'-<b>, two"));
    assert!(row.iter().all(|cell| !cell.starts_with(['=', '+', '-', '@'])));
}

#[test]
fn json_lines_keep_everything_and_read_back_as_a_corpus() {
    let text = exported(Format::Jsonl);
    let json: serde_json::Value = serde_json::from_str(&text).unwrap();
    assert_eq!((&json["note"], &json["error_tags"][1]), (&"+cmd|x\n# <img src=x> **b** \u{9b}".into(), &"two".into()));
    assert_eq!(crate::corpus::tests::read(&text).sentences[0].coordinations.as_ref().unwrap().len(), 1);
}
