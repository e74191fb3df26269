//! What a file looks like, if it is in no format that is read here and is no prose either.
//!
//! Any text can be cut into sentences, so the reader of raw text would accept all such files and give nonsense.

use super::read::edges;
use crate::flag_advice;

/// A shorter file shows too little to be refused for its layout.
const FEWEST_LINES: usize = 4;
/// The number of lines at the start of a file by which it is judged.
pub const SAMPLED_LINES: usize = 400;

const PROGRAM_EXTENSIONS: &str =
    "bib c cpp css go h ini java js lua php pl py r rb rs sh sql toml ts yaml yml amr auto m2 tmx xlf";

/// The share of the lines that pass the test, from 0 to 1.
fn share(lines: &[&str], test: impl Fn(&str) -> bool) -> f32 {
    lines.iter().filter(|line| test(line)).count() as f32 / lines.len().max(1) as f32
}

/// The first lines that are not blank, outside Markdown's blocks of code.
fn content(text: &str) -> Vec<&str> {
    let mut is_code = false;
    let mut lines = Vec::new();
    for line in text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()).take(SAMPLED_LINES) {
        if line.starts_with("```") || line.starts_with("~~~") {
            is_code = !is_code;
        } else if !is_code {
            lines.push(line);
        }
    }
    lines
}

/// A line of brat's standoff format starts with an id such as `T1` or `R2`, a tab, a type and its arguments.
fn is_standoff(line: &str) -> bool {
    let Some((id, rest)) = line.split_once('\t') else { return false };
    let is_id = id.strip_prefix(['T', 'R', 'E', 'A', 'N']).is_some_and(|number| number.parse::<u32>().is_ok());
    let has_offsets = rest.split(' ').nth(1).is_some_and(|start| start.parse::<u32>().is_ok()) && rest.contains('\t');
    is_id && (has_offsets || rest.contains(":T"))
}

/// Each word of the line has several values after it, as in `teas|NNS|tea` or `teas/NNS/B-NP`.
fn has_factors(line: &str) -> bool {
    let has_several = |divider: char| line.split(' ').all(|word| word.matches(divider).count() >= 2);
    line.contains(' ') && !line.contains(['\\', '{']) && (has_several('|') || has_several('/'))
}

/// A title in PubTator's format follows its article's number and `|t|`.
fn is_pubtator_title(line: &str) -> bool {
    line.split_once("|t|").is_some_and(|(number, _)| number.parse::<u64>().is_ok())
}

/// Names another program's format, if the file has that format's own marks.
pub fn foreign_format(text: &str) -> Option<&'static str> {
    let lines = content(text);
    let has_line = |start: &str| lines.iter().any(|line| line.starts_with(start));
    let is_cue = |line: &str| line.starts_with(char::is_numeric) && line.contains(':') && line.contains(" --> ");
    if has_line("#begin document") {
        Some("it looks like CoNLL-2012 (OntoNotes); give its .parse files, which are Penn trees")
    } else if has_line("#BOS ") || has_line("#BOT ") {
        Some("it looks like the export format of NeGra and TIGER; convert it to Penn trees or CoNLL-U")
    } else if share(&lines, is_standoff) > 0.6 {
        Some("it looks like brat's annotations; give the .txt file beside it")
    } else if share(&lines, is_cue) > 0.15 {
        Some("it looks like subtitles; save their text alone")
    } else if has_line("\\documentclass") || has_line("\\begin{document}") {
        Some("it looks like LaTeX; convert it to plain text")
    } else if has_line("@Begin") && has_line("*") {
        Some("it looks like a CHAT transcript; save its utterances alone")
    } else if has_line("msgid \"") {
        Some("it looks like a gettext catalogue; save its messages alone")
    } else if has_line("PMID- ") {
        Some("it looks like MEDLINE records; save their abstracts alone")
    } else if share(&lines, has_factors) > 0.6 {
        Some("its words have several tags each, like Moses's factors; keep one, as in word_TAG")
    } else if lines.first().is_some_and(|line| is_pubtator_title(line)) {
        Some("it looks like PubTator's annotations; save the titles and abstracts alone")
    } else if has_line("oid sha256:") && has_line("version ") {
        Some("it only points to a file in Git LFS; `git lfs pull` fetches that")
    } else if has_line("File type = \"ooTextFile") {
        Some("it looks like a Praat TextGrid; save its text alone")
    } else {
        None
    }
}

/// Whether the line has three or more cells, and tabs or runs of spaces stand between most of its words.
fn has_columns(line: &str) -> bool {
    let cells = line.split('\t').flat_map(|part| part.split("  ")).filter(|cell| !cell.trim().is_empty()).count();
    cells >= 3 && cells * 5 >= line.split_whitespace().count() * 4
}

/// Whether the line is a single token. A line of Chinese or Japanese has no spaces either, but is a sentence.
fn is_one_token(line: &str) -> bool {
    !line.contains(char::is_whitespace) && line.len() <= 24 && !edges::is_chinese_or_japanese(line)
}

/// Whether the line is `name = value` or `[section]`.
fn is_setting(line: &str) -> bool {
    let name = line.split_once('=').map(|(name, _)| name.trim());
    name.is_some_and(|name| !name.contains(' ')) || line.starts_with('[') && line.ends_with(']') && !line.contains(' ')
}

fn is_code(line: &str) -> bool {
    let is_statement = ["def ", "import ", "return ", "class ", "#include"].iter().any(|start| line.starts_with(start));
    is_statement && (line.contains(['(', '_', '<']) || line.split(' ').count() == 2)
        || line.ends_with(['{', '}'])
        || line.ends_with("},")
        || line.ends_with(';') && line.contains(['=', '(', '_'])
}

/// The share of words among what stands between spaces. Marks that stand alone are not counted.
fn share_of_words(lines: &[&str]) -> f32 {
    let is_word = |chunk: &str| {
        let inner = chunk.trim_matches(|c: char| !c.is_alphanumeric());
        let is_foreign = |c: char| c.is_ascii() && !c.is_ascii_alphabetic() && !"-'.,*".contains(c);
        inner.contains(char::is_alphabetic) && (!inner.contains(is_foreign) || edges::is_chinese_or_japanese(inner))
    };
    let chunks = lines.iter().flat_map(|line| line.split_whitespace());
    let chunks: Vec<&str> = chunks.filter(|chunk| chunk.contains(char::is_alphanumeric)).collect();
    share(&chunks, is_word)
}

/// Whether the line has marks that programs put among words, and writers do not.
fn has_annotation(line: &str) -> bool {
    const SIGNS: [&str; 9] = ["|||", "__label__", "=\"", "(<", "\\NP", "', '", ">$", "# ::", " :ARG"];
    let opens_chunk = |word: &str| {
        word.strip_prefix('[')
            .is_some_and(|label| label.len() > 1 && label.bytes().all(|byte| byte.is_ascii_uppercase()))
    };
    // A log names a process and its number, as in `cron[12]:`.
    let names_process = |word: &str| word.ends_with("]:") && word.starts_with(char::is_lowercase);
    SIGNS.iter().any(|sign| line.contains(sign))
        || line.starts_with(":ARG")
        || line.split(' ').filter(|word| opens_chunk(word)).count() > 1
        || line.split(' ').any(names_process)
}

/// Says what the text looks like, unless that is prose.
pub fn other_layout(text: &str, extension: &str) -> Option<String> {
    let lines = content(text);
    if PROGRAM_EXTENSIONS.split(' ').any(|known| known == extension) {
        Some("its name is that of a program, or of a program's data".to_owned())
    } else if share(&lines, has_annotation) > 0.33 && !matches!(extension, "md" | "markdown") {
        Some("it looks like a program's output, with marks of annotation among its words".to_owned())
    } else if lines.len() < FEWEST_LINES {
        None
    } else if share(&lines, has_columns) > 0.5 {
        Some("it looks like columns of annotation, which fit neither CoNLL-U nor a table of sentences".to_owned())
    } else if lines.len() >= 2 * FEWEST_LINES && share(&lines, is_one_token) > 0.9 {
        Some(format!("it has a token a line; give a sentence a line{}", flag_advice::READ_AS_TOKENS))
    } else if share(&lines, |line| line.starts_with('\\')) > 0.5 {
        Some("it looks like Toolbox's fields or TeX's commands; save the text alone".to_owned())
    } else if share(&lines, is_code) > 0.4 || share(&lines, is_setting) > 0.6 {
        Some("it looks like a program or its settings".to_owned())
    } else if share_of_words(&lines) < 0.45 {
        Some("it looks like data, with more numbers and codes than words".to_owned())
    } else {
        None
    }
}
