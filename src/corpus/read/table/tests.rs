use crate::corpus::ReadOptions;
use crate::corpus::tests::{faults, load, shown};

/// Each sentence after its id, and then the faults and notices.
fn read(name: &str, text: &str, column: Option<&str>) -> Vec<String> {
    let options = ReadOptions { column: column.map(String::from), ..ReadOptions::default() };
    let corpus = match load(&[(name, text.as_bytes())], options) {
        Ok(corpus) => corpus,
        Err(error) => return vec![error.to_string().split_once(": ").unwrap().1.to_owned()],
    };
    let rows = corpus.sentences.iter().zip(shown(&corpus)).map(|(sentence, words)| format!("{} {words}", sentence.id));
    let notices = corpus.notices.iter().map(|notice| notice.split_once(": ").unwrap().1.to_owned());
    rows.chain(faults(&corpus)).chain(notices).collect()
}

#[test]
fn tables_are_read_as_spreadsheets_save_them() {
    let expected = ["7 \" Oaks \" , elms and ashes grow .", "8 So do yews ."];
    for text in [
        "id,sentence,kind\n7,\"\"\"Oaks\"\", elms and ashes grow.\",tree\n8,So do yews.,\n",
        "sep=;\nText;Sentence ID\n\"\"\"Oaks\"\", elms\nand ashes grow.\";7\n;\nSo do yews.;8\n",
        "The wood,,\n,,\nNo.,Kind,Remark\n7,tree,\"\"\"Oaks\"\", elms and ashes grow.\"\n8,tree,So do yews.\n",
        "id\tsentence\n7\t\"Oaks\", elms and ashes grow.\nid\tsentence\n8\tSo do yews.\n",
        "7\t\"Oaks\", elms and ashes grow.\n8\tSo do yews.\n",
        "7\t0.25\t\"Oaks\", elms and ashes grow.\n8\t0.50\tSo do yews.\n",
        ",text\n7,\"\"\"Oaks\"\", elms and ashes grow.\"\n8,So do yews.\n",
    ] {
        assert_eq!(read("c", text, None), expected, "{text}");
        assert_eq!(read("c.csv", text, None), expected, "{text}");
    }
    assert_eq!(
        read("c.csv", "sentence\n\"Oaks, elms.\"\nYews, too.\n", None),
        ["c-1 Oaks , elms .", "c-2 Yews , too ."]
    );
    assert_eq!(read("c", "id\ttext\na\t{[oak] or [elm]}\n", None), ["a {[oak] or [elm]}"]);
    for text in
        ["1;8,50;{[oak] or [elm]}\n2;7,25;it grows\n", "\"1\"\t\"{[oak|N] or|C [elm|N]}\"\n\"2\"\t\"it grows\"\n"]
    {
        assert_eq!(read("c", text, None), ["1 {[oak] or [elm]}", "2 it grows"]);
    }
}

#[test]
fn a_column_is_chosen_by_name_or_number() {
    let text = "id,first,second\n1,Oaks and elms grow tall.,Yews grow too.\n";
    let guessed = ["1 Oaks and elms grow tall .", "column 2 (first) is read as the text; --column names another"];
    assert_eq!(read("c.csv", text, None), guessed);
    for column in ["Second", "3"] {
        assert_eq!(read("c.csv", text, Some(column)), ["1 Yews grow too ."]);
    }
    let missing = "read as csv, but there is no column third; the columns are id, first, second";
    assert_eq!(read("c.csv", text, Some("third")), [missing]);
    assert_eq!(read("c", "{\"id\":\"a\",\"body\":\"Go.\"}", Some("body")), ["a Go ."]);
}

#[test]
fn a_broken_row_costs_only_itself() {
    let expected = [
        "4 Yews .",
        "2: a quoted cell is never closed",
        "3: the row has 3 cells instead of 2; put the text in quotes",
        "4: the row has no text in column 2",
    ];
    assert_eq!(read("c.csv", "id,text\n1,\"Oaks\n2,Elms, too\n3,\n4,\"Yews.\"\n", None), expected);
}

#[test]
fn rows_without_a_header_may_have_further_cells_after_their_text() {
    let text = "Oaks and elms grow .\tgrow\nYews fall .\tfall\tYews\nFirs stay .\tstay\n";
    assert_eq!(read("c.tsv", text, Some("1")), ["c-1 Oaks and elms grow .", "c-2 Yews fall .", "c-3 Firs stay ."]);
}
