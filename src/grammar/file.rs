//! A grammar's text and where it came from.

use std::fs::File;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow};

use super::diagnostic::DiagnosticSink;
use super::lexer::{self, RonLexemeKind};
use super::{Diagnostic, Grammar, check, nltk, ron_file};
use crate::files::{self, Encoding, Spelling};
use crate::flag_advice;
use crate::text;

/// The name and the text of each grammar that is built into the program.
pub const BUILTIN: [(&str, &str); 7] = [
    ("basic", include_str!("../../grammars/basic.ron")),
    ("gapped", include_str!("../../grammars/gapped.ron")),
    ("english", include_str!("../../grammars/english.ron")),
    ("universal", include_str!("../../grammars/universal.ron")),
    ("hara", include_str!("../../grammars/hara.ron")),
    ("japanese", include_str!("../../grammars/japanese.ron")),
    ("phrases", include_str!("../../grammars/phrases.ron")),
];

pub fn builtin(name: &str) -> Option<&'static str> {
    BUILTIN.iter().find(|(known, _)| *known == name).map(|(_, text)| *text)
}

/// The commented grammar that a new file starts with, if its extension is one of a grammar.
pub fn template_for(path: &Path) -> Option<&'static str> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "cfg" | "pcfg" => Some(include_str!("../../grammars/template.cfg")),
        "ron" => Some(include_str!("../../grammars/template.ron")),
        _ => None,
    }
}

/// The format of a grammar file: Conjunct's own, or NLTK's `.cfg` and `.pcfg`.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Syntax {
    Ron,
    Nltk,
}

impl Syntax {
    /// Tells the format from the text. It is NLTK's if the text starts like one of NLTK's comments, directives or
    /// rules.
    pub fn of(source: &str) -> Self {
        let start = source.trim_start();
        let Some(first) = lexer::lexemes(start).find(|lexeme| lexeme.kind != RonLexemeKind::Comment) else {
            return Self::Ron;
        };
        let rest = &start[first.site.start..];
        let head = rest.split(['\n', '"']).next().unwrap_or("");
        let is_nltk = match first.kind {
            RonLexemeKind::Mark('#') => !rest.starts_with("#!["),
            RonLexemeKind::Mark('%') => true,
            RonLexemeKind::Word if nltk::printed_start(head).is_some() => true,
            // A RON file may start with the name of its struct, and have a comment with an arrow after that.
            RonLexemeKind::Word if start[first.site.end..].trim_start().starts_with('(') => false,
            RonLexemeKind::Word | RonLexemeKind::Mark('$' | '<') => {
                nltk::ARROWS.iter().chain(&nltk::OTHER_ARROWS).any(|arrow| head.contains(arrow))
            }
            _ => false,
        };
        if is_nltk { Self::Nltk } else { Self::Ron }
    }
}

impl Grammar {
    /// Loads a built-in grammar by name (`basic`, `gapped`, `english`), a RON file or an NLTK `.cfg`.
    ///
    /// The error lists each fault with its line and column.
    pub fn open(name: impl AsRef<Path>) -> Result<Self> {
        GrammarFile::open(&name.as_ref().to_string_lossy(), None).map_err(flag_advice::removed_from)?.compile()
    }

    /// The grammar, unless there are errors, and all that is wrong with the text.
    pub(crate) fn parse(source: &str) -> (Option<Self>, Vec<Diagnostic>) {
        let mut report = DiagnosticSink::new(source);
        let grammar = Self::parse_and_check(source, &mut report);
        (grammar, report.finish())
    }

    /// Reads, checks and compiles the text, and stops after the first of these stages that reports an error.
    fn parse_and_check(source: &str, report: &mut DiagnosticSink) -> Option<Self> {
        if source.trim().is_empty() {
            report.error(0..0, "the file is empty; `conjunct grammar show basic` prints a grammar to start from");
            return None;
        }
        let spec = match Syntax::of(source) {
            Syntax::Ron => ron_file::parse(source, report)?,
            Syntax::Nltk => nltk::parse(source, report)?,
        };
        check::before_compiling(&spec, report);
        if report.has_errors() {
            return None;
        }
        let grammar = Self::compile(spec);
        check::after_compiling(&grammar, report);
        if report.has_errors() { None } else { Some(grammar) }
    }
}

/// A grammar's text, which may have errors, with all that is needed to write it back as it came.
#[derive(Clone, PartialEq, Debug)]
pub struct GrammarFile {
    /// The built-in name, or the path as it was given.
    pub name: String,
    /// A built-in or unsaved grammar has no path.
    pub path: Option<PathBuf>,
    /// The text has `\n` line ends, whatever the file has.
    pub text: String,
    line_end: &'static str,
    spelling: Spelling,
    /// The encoding that the user named, in which the file will be read the next time too.
    given: Option<Encoding>,
}

impl GrammarFile {
    /// A file of that name if there is one, else a built-in grammar.
    pub fn open(name: &str, encoding: Option<Encoding>) -> Result<Self> {
        let path = Path::new(name);
        if let Some(text) = builtin(name)
            && !path.is_file()
        {
            return Ok(Self::unsaved(name, text).with_given_encoding(encoding));
        }
        if !path.exists() {
            let names = BUILTIN.map(|(name, _)| name);
            let hint = match text::closest(name, names) {
                Some(near) => format!("did you mean {near}?"),
                None => format!("the built-in ones are {}", names.join(", ")),
            };
            return Err(anyhow!("{name}: no such grammar file; {hint}"));
        }
        Self::read(path, encoding)
    }

    /// Opens a file of which `encoding` is only expected, so that text which is plainly UTF-8 is read as UTF-8. If
    /// the expected encoding gives the `known` text, it is taken to be right.
    pub fn open_expecting(name: &str, encoding: Option<Encoding>, known: Option<&str>) -> Result<Self> {
        let expected = Self::open(name, encoding);
        if encoding.is_none() || expected.as_ref().is_ok_and(|file| Some(&*file.text) == known) {
            return expected;
        }
        let is_plain = |file: &Self| file.spelling == Spelling::PLAIN && !file.text.is_ascii();
        match Self::open(name, None) {
            Ok(guessed) if is_plain(&guessed) || expected.is_err() => Ok(guessed.with_given_encoding(encoding)),
            _ => expected,
        }
    }

    /// The file as it is now, in the encoding that it had unless another program has converted it.
    pub fn reopen(&self) -> Result<Self> {
        Ok(Self::open_expecting(&self.name, self.encoding(), Some(&self.text))?.with_given_encoding(self.given))
    }

    /// Records the encoding that the user named for all files.
    pub fn with_given_encoding(self, given: Option<Encoding>) -> Self {
        Self { given, ..self }
    }

    /// The encoding that a later reading must be told, since the file does not show it.
    pub fn encoding(&self) -> Option<Encoding> {
        let shows_encoding = self.spelling.has_mark || self.spelling == Spelling::PLAIN;
        if !shows_encoding {
            return Some(self.spelling.encoding);
        }
        // ASCII fits the encoding that the user named as well as it fits UTF-8.
        if self.text.is_ascii() { self.given } else { None }
    }

    pub fn unsaved(name: &str, text: &str) -> Self {
        let text = text.replace("\r\n", "\n");
        Self { name: name.to_owned(), path: None, text, line_end: "\n", spelling: Spelling::PLAIN, given: None }
    }

    pub fn read(path: &Path, given: Option<Encoding>) -> Result<Self> {
        let raw = File::open(path).map_err(Into::into).and_then(|file| files::decode_with_spelling(file, given));
        let (raw, spelling) = raw.with_context(|| format!("cannot read {}", path.display()))?;
        let line_end = match raw.find(['\r', '\n']).map(|at| &raw[at..]) {
            Some(end) if end.starts_with("\r\n") => "\r\n",
            Some(end) if end.starts_with('\r') => "\r",
            _ => "\n",
        };
        let text = raw.replace("\r\n", "\n").replace('\r', "\n");
        Ok(Self { name: path.display().to_string(), path: Some(path.to_owned()), text, line_end, spelling, given })
    }

    /// Becomes the file `path` with `text`, in the encoding and with the line ends that it came with.
    /// Returns what there is to say if the encoding had to change.
    pub fn write(&mut self, path: &Path, text: &str) -> Result<Option<String>> {
        let encoded = self.spelling.encode(&text.replace('\n', self.line_end), self.given);
        let (bytes, spelling) = encoded.with_context(|| format!("cannot write {}", path.display()))?;
        files::write_atomic(path, &bytes)?;
        let old = self.spelling.encoding;
        self.name = path.display().to_string();
        self.path = Some(path.to_owned());
        self.text = text.to_owned();
        self.spelling = spelling;
        if old == spelling.encoding {
            return Ok(None);
        }
        Ok(Some(format!("{} is now UTF-8, since {} would not bring its text back", self.name, old.name())))
    }

    /// Whether the text has the field for roles. This can be told of a text with errors too.
    pub fn states_roles(&self) -> bool {
        let is_field =
            |lexeme: lexer::RonLexeme| lexeme.kind == RonLexemeKind::Word && &self.text[lexeme.site] == "roles";
        Syntax::of(&self.text) == Syntax::Ron && lexer::lexemes(&self.text).any(is_field)
    }

    /// `name:line:column: severity: message`, as compilers write it.
    pub fn describe(&self, diagnostic: &Diagnostic) -> String {
        format!("{}:{diagnostic}", self.name)
    }

    pub fn compile(&self) -> Result<Grammar> {
        const MAX_LISTED: usize = 20;
        let (grammar, diagnostics) = Grammar::parse(&self.text);
        grammar.ok_or_else(|| {
            // Warnings are listed too, since an undefined symbol of a .cfg is often why its start symbol fails.
            let lines: Vec<String> = diagnostics.iter().take(MAX_LISTED).map(|found| self.describe(found)).collect();
            anyhow!("the grammar has errors\n{}", lines.join("\n"))
        })
    }
}
