//! The feature templates. A stored model depends on their order and wording.
//!
//! A template is a list of probes. `l-1.tag` is the tag of the token before position `l`;
//! `l=r.word` is whether two tokens have the same word; `size` is the site's own measure.

use std::sync::LazyLock;

use super::graph::{Operation, Point};
use crate::corpus::{Pair, Sentence, Span};
use crate::text::{self, StableHash};

/// The number of weights that features are hashed into.
pub const TABLE_SIZE: usize = 1 << 22;

/// Where features are read. Each kind gives two positions, `l` and `r`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Site {
    /// An operation that arrives at a point. `l` and `r` are the tokens just passed.
    Node(Operation, Point),
    /// A node and the operation after it.
    Arc(Operation, Operation, Point),
    /// The first token of each conjunct.
    Starts(Point),
    /// The last token of each conjunct.
    Ends(Point),
    /// The first token of the left conjunct and the last of the right.
    Outer(Point),
    /// The last token of the left conjunct and the first of the right, with the link.
    Inner(Point, Span),
    /// The first and last token of the left conjunct.
    Left(Point),
    /// The first and last token of the right conjunct.
    Right(Point),
    /// The two lengths.
    Lengths(Point),
}

/// The name and the templates of each kind of site. [`Site::view`] gives a site's index in this table.
const KINDS: [(&str, &[&str]); 11] = [
    ("delete", &["", "l.word", "l.tag", "l.shape", "l-1.tag l.tag", "l.tag l+1.tag"]),
    ("insert", &["", "r.word", "r.tag", "r.shape", "r-1.tag r.tag", "r.tag r+1.tag"]),
    (
        "align",
        &[
            "",
            "l=r.word",
            "l=r.tag",
            "l=r.class",
            "l=r.shape",
            "l=r.prefix",
            "l=r.suffix",
            "l=r.word l.tag",
            "l.tag r.tag",
            "l.shape r.shape",
            "l.word r.tag",
            "l.tag r.word",
            "l=r.suffix l=r.prefix l=r.shape l=r.tag",
        ],
    ),
    ("then", &["", "l=r.word l+1=r+1.word", "l=r.tag l+1=r+1.tag", "l.class l+1.class", "r.class r+1.class"]),
    (
        "starts",
        &[
            "l.tag r.tag",
            "l.word r.tag",
            "l.tag r.word",
            "l.word r.word",
            "l=r.word",
            "l=r.word l.tag",
            "l=r.tag",
            "l=r.shape l=r.tag",
            "l=r.prefix l=r.suffix",
            "l.shape r.shape",
            "l-1.word",
            "l-1.tag",
            "l-1.word r.tag",
            "l-1.word l.tag",
            "l-1.word r.word",
            "l-1.tag l.tag r.tag",
            "l-1.tag r.tag",
            "l-2.tag l-1.tag l.tag",
            "l-2.word l-1.word",
            "l.tag l+1.tag r.tag r+1.tag",
            "l+1=r+1.word l=r.word",
            "l+1=r+1.tag l=r.tag",
            "l-1=r.word",
            "l-1=r.tag l=r.tag",
            "l-1.word l=r.tag",
            "l-1.word r-1.word",
            "size r.tag",
            "size l-1.word",
            "size l=r.tag",
        ],
    ),
    (
        "ends",
        &[
            "l.tag r.tag",
            "l.word r.tag",
            "l.tag r.word",
            "l.word r.word",
            "l=r.word",
            "l=r.word l.tag",
            "l=r.tag",
            "l=r.shape l=r.tag",
            "l=r.prefix l=r.suffix",
            "l.shape r.shape",
            "l.suffix r.suffix",
            "r+1.word",
            "r+1.tag",
            "r+1.word l.tag",
            "r+1.word r.tag",
            "r+1.word l.word",
            "r+1.tag l.tag r.tag",
            "r+1.tag l.tag",
            "r.tag r+1.tag r+2.tag",
            "r+1.word r+2.tag",
            "r.word r+1.tag",
            "l-1.tag l.tag r-1.tag r.tag",
            "l-1=r-1.word l=r.word",
            "l-1=r-1.tag l=r.tag",
            "l=r+1.word",
            "l=r+1.tag l=r.tag",
            "l.shape r.shape r+1.tag",
            "size r+1.tag",
            "size l=r.tag",
        ],
    ),
    (
        "outer",
        &[
            "l-1.tag r+1.tag",
            "l-1.word r+1.tag",
            "l-1.tag r+1.word",
            "l.tag r+1.tag",
            "l-1.tag l.tag r.tag r+1.tag",
            "size",
        ],
    ),
    (
        "link",
        &[
            "",
            "link",
            "link size",
            "link l.tag r.tag",
            "link l.word",
            "link r.word",
            "link l.tag",
            "link r.tag",
            "link r.tag r+1.tag",
            "link size l+1.word",
            "link size r-1.word",
            "link size r-1.tag",
            "link l=r.shape l=r.tag",
            "size",
        ],
    ),
    (
        "left",
        &[
            "size",
            "size l.tag",
            "l.tag r.tag",
            "holds",
            "holds l.class",
            "holds l-1.tag",
            "holds r+1.word",
            "holds size",
        ],
    ),
    (
        "right",
        &[
            "size",
            "size l.tag",
            "l.tag r.tag",
            "holds",
            "holds l.class",
            "holds r+1.tag",
            "holds l-1.word",
            "holds size",
        ],
    ),
    ("lengths", &["size"]),
];

const ATTRIBUTES: [&str; 6] = ["word", "tag", "class", "shape", "prefix", "suffix"];

/// A token as a template names it, such as `l-1`.
#[derive(Clone, Copy)]
struct TokenOffset {
    /// Whether the offset counts from `r`, and not from `l`.
    is_right: bool,
    offset: isize,
}

/// One thing that a template reads at a site. An attribute is an index into [`ATTRIBUTES`].
#[derive(Clone, Copy)]
enum Probe {
    /// An attribute of a token.
    Value(TokenOffset, usize),
    /// Whether two tokens agree in an attribute.
    Same(TokenOffset, TokenOffset, usize),
    Size,
    /// The word that anchors the link.
    Link,
    /// Which of a finite verb, a comma, a preposition, a key and a stray bracket lie from `l` to `r`.
    Holds,
}

fn probe(source: &str) -> Probe {
    let place = |name: &str| TokenOffset { is_right: name.starts_with('r'), offset: name[1..].parse().unwrap_or(0) };
    let Some((places, attribute)) = source.split_once('.') else {
        return match source {
            "size" => Probe::Size,
            "link" => Probe::Link,
            _ => Probe::Holds,
        };
    };
    let attribute = ATTRIBUTES.iter().position(|name| *name == attribute).expect("templates name known attributes");
    match places.split_once('=') {
        Some((a, b)) => Probe::Same(place(a), place(b), attribute),
        None => Probe::Value(place(places), attribute),
    }
}

/// For each kind of site and each of its templates, the probes.
static TEMPLATES: LazyLock<Vec<Vec<Vec<Probe>>>> = LazyLock::new(|| {
    let templates =
        |sources: &[&str]| sources.iter().map(|source| source.split_whitespace().map(probe).collect()).collect();
    KINDS.iter().map(|(_, sources)| templates(sources)).collect()
});

/// A template with the values that it read at one site.
#[derive(Clone, Copy)]
pub struct Feature {
    /// The feature's place in the table of weights.
    pub index: usize,
    template: usize,
}

/// Tells small sizes apart exactly, and larger ones ever more coarsely. The result is one decimal digit.
fn bucket(size: usize) -> u64 {
    [1, 2, 3, 4, 5, 7, 10, 15, 22].partition_point(|&least| least <= size) as u64
}

/// A site as its templates see it.
struct SiteView {
    kind: usize,
    /// For an arc, which two operations it joins. Other sites have 0.
    variant: u64,
    l: isize,
    r: isize,
    size: u64,
    link: Span,
}

impl Site {
    pub fn of_phrases(Pair { left, link, right }: Pair) -> [Self; 7] {
        let at = |left: usize, right: usize| Point { left, right };
        let left_last = left.end() - 1;
        let right_last = right.end() - 1;
        [
            Self::Starts(at(left.start(), right.start())),
            Self::Ends(at(left_last, right_last)),
            Self::Outer(at(left.start(), right_last)),
            Self::Inner(at(left_last, right.start()), link),
            Self::Left(at(left.start(), left_last)),
            Self::Right(at(right.start(), right_last)),
            Self::Lengths(at(left.len(), right.len())),
        ]
    }

    fn view(self) -> SiteView {
        let (kind, at) = match self {
            Self::Node(operation, at) => (operation as usize, at),
            Self::Arc(_, _, at) => (3, at),
            Self::Starts(at) => (4, at),
            Self::Ends(at) => (5, at),
            Self::Outer(at) => (6, at),
            Self::Inner(at, _) => (7, at),
            Self::Left(at) => (8, at),
            Self::Right(at) => (9, at),
            Self::Lengths(at) => (10, at),
        };
        let variant = match self {
            Self::Arc(operation, next, _) => 3 * operation as u64 + next as u64,
            _ => 0,
        };
        // A point of the edit graph lies after the tokens that it has just passed.
        let passed = isize::from(matches!(self, Self::Node(..) | Self::Arc(..)));
        let (size, link) = match self {
            Self::Lengths(_) => (10 * bucket(at.left) + bucket(at.right), Span::EMPTY),
            Self::Inner(_, link) => {
                (10 * bucket(link.start() - at.left - 1) + bucket(at.right.saturating_sub(link.end())), link)
            }
            _ => (bucket(at.right.abs_diff(at.left)), Span::EMPTY),
        };
        SiteView { kind, variant, l: at.left as isize - passed, r: at.right as isize - passed, size, link }
    }
}

/// A sentence's attributes, hashed once.
pub struct HashedTokens<'a> {
    sentence: &'a Sentence,
    hashes: Vec<[u64; 6]>,
    /// Running counts of what [`Probe::Holds`] asks for.
    counts: Vec<[i16; 5]>,
}

impl<'a> HashedTokens<'a> {
    pub fn new(sentence: &'a Sentence) -> Self {
        let hashes =
            (0..sentence.len()).map(|token| attributes(sentence, token).map(|value| text::hash(&value))).collect();
        let mut counts = vec![[0; 5]];
        for (token, word) in sentence.tokens.iter().enumerate() {
            let tag = sentence.tag(token).unwrap_or_default();
            let own = [
                matches!(tag, "VBD" | "VBZ" | "VBP" | "MD" | "動詞").into(),
                text::is_separator(word).into(),
                matches!(tag, "IN" | "TO" | "助詞-格助詞").into(),
                (crate::corpus::is_standard_key(word) || tag == "助詞-副助詞").into(),
                i16::from(matches!(word.as_str(), "(" | "[" | "「"))
                    - i16::from(matches!(word.as_str(), ")" | "]" | "」")),
            ];
            let before = counts[token];
            counts.push(std::array::from_fn(|index| before[index] + own[index]));
        }
        Self { sentence, hashes, counts }
    }

    /// The token at a place, unless that lies outside the sentence.
    fn token(&self, view: &SiteView, place: TokenOffset) -> Option<usize> {
        let position = if place.is_right { view.r } else { view.l };
        usize::try_from(position + place.offset).ok().filter(|&token| token < self.hashes.len())
    }

    fn value(&self, view: &SiteView, probe: Probe) -> u64 {
        let hash = |place, attribute: usize| self.token(view, place).map_or(0, |token| self.hashes[token][attribute]);
        match probe {
            Probe::Value(place, attribute) => hash(place, attribute),
            Probe::Same(a, b, attribute) => (hash(a, attribute) == hash(b, attribute)).into(),
            Probe::Size => view.size,
            Probe::Link => self.hashes[self.sentence.anchor(view.link)][0],
            Probe::Holds => {
                let before = self.counts[view.l as usize];
                let after = self.counts[view.r as usize + 1];
                (0..before.len()).fold(0, |bits, index| bits << 1 | u64::from(before[index] != after[index]))
            }
        }
    }

    pub fn each_feature(&self, site: Site, mut visit: impl FnMut(Feature)) {
        let view = site.view();
        for (template, probes) in TEMPLATES[view.kind].iter().enumerate() {
            let seed = StableHash::new().number((view.kind as u64) << 16 | view.variant << 8 | template as u64);
            let hash = probes.iter().fold(seed, |hash, &probe| hash.number(self.value(&view, probe)));
            visit(Feature { index: hash.finish() as usize % TABLE_SIZE, template });
        }
    }

    /// A feature in words, such as `starts: l-1.word between r.tag NN`.
    pub fn describe(&self, site: Site, feature: Feature) -> String {
        let view = site.view();
        let (kind, sources) = KINDS[view.kind];
        let mut text = match site {
            Site::Arc(operation, next, _) => {
                format!("{} then {}:", KINDS[operation as usize].0, KINDS[next as usize].0)
            }
            _ => format!("{kind}:"),
        };
        for (source, &probe) in
            sources[feature.template].split_whitespace().zip(&TEMPLATES[view.kind][feature.template])
        {
            text += &match probe {
                Probe::Value(place, attribute) => {
                    let value =
                        self.token(&view, place).map(|token| attributes(self.sentence, token)[attribute].clone());
                    format!(" {source} {}", value.as_deref().unwrap_or("(edge)"))
                }
                Probe::Same(..) if self.value(&view, probe) == 0 => format!(" {}", source.replace('=', "≠")),
                Probe::Link => format!(" '{}'", self.sentence.tokens[self.sentence.anchor(view.link)]),
                _ => format!(" {source}"),
            };
        }
        text.trim_end_matches(':').to_owned()
    }
}

/// A token's attributes, in the order of [`ATTRIBUTES`]. Without a tag, the shape stands in for it.
fn attributes(sentence: &Sentence, token: usize) -> [String; 6] {
    let word = text::lower(&sentence.tokens[token]);
    let shape = text::shape(&sentence.tokens[token]);
    let tag = sentence.tag(token).unwrap_or(&shape).to_owned();
    // A Japanese character says as much as three letters.
    let affix = if word.is_ascii() { 3 } else { 1 };
    let prefix = word.chars().take(affix).collect();
    let suffix = word.chars().skip(word.chars().count().saturating_sub(affix)).collect();
    let class = tag.chars().take(2).collect();
    [word.into_owned(), tag, class, shape, prefix, suffix]
}
