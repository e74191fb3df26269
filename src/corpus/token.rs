//! One token of a sentence, with all that is known of it.

use super::sentence::{Dependency, Sentence};
use super::word_lines::{BLANK, Morphologies, Morphology, Multiword, OwnColumns, TagColumn, WordLines, universal_tag};
use crate::text::StableHash;

/// A view of one token. Rules, patterns and scorers all read a token through this.
#[derive(Clone, Copy)]
pub struct Token<'a> {
    sentence: &'a Sentence,
    index: usize,
}

fn unless_blank(column: &str) -> Option<&str> {
    (column != BLANK).then_some(column)
}

impl<'a> Token<'a> {
    pub fn word(self) -> &'a str {
        &self.sentence.tokens[self.index]
    }

    pub(super) fn morphology(self) -> Option<&'a Morphology> {
        Some(self.sentence.word_lines.as_ref()?.morphology(self.index)?)
    }

    /// The token's lemma, head, relation and other columns of CoNLL-U, if its file has any.
    pub fn own_columns(self) -> Option<OwnColumns<'a>> {
        self.sentence.word_lines.as_ref()?.own_columns(self.index, self.word())
    }

    /// Its tag in the file.
    pub fn tag(self) -> Option<&'a str> {
        if let Some(tags) = &self.sentence.tags {
            return tags.get(self.index).map(String::as_str);
        }
        let morphology = self.morphology()?;
        Some(match self.sentence.word_lines.as_ref()?.tag_column? {
            TagColumn::Upos => &morphology.upos,
            TagColumn::Xpos => &morphology.xpos,
        })
    }

    pub fn predicted_tag(self) -> Option<&'a str> {
        self.sentence.predicted_tags.get()?.get(self.index).map(String::as_str)
    }

    /// Its tag in the file, or else the predicted one.
    pub fn any_tag(self) -> Option<&'a str> {
        self.tag().or_else(|| self.predicted_tag())
    }

    /// Its universal part of speech in the file, which may stand in the place of its tag.
    pub fn upos(self) -> Option<&'static str> {
        let stated = self.morphology().and_then(|morphology| universal_tag(&morphology.upos));
        stated.or_else(|| universal_tag(self.tag()?))
    }

    /// Every tag by which a rule may name it: the file's, its universal one, and the predicted one.
    pub fn tags(self) -> impl Iterator<Item = &'a str> + Clone {
        let tag = self.tag();
        let upos = self.morphology().and_then(|morphology| universal_tag(&morphology.upos));
        let upos = upos.filter(|&upos| Some(upos) != tag);
        let predicted = self.predicted_tag().filter(|&predicted| Some(predicted) != tag && Some(predicted) != upos);
        [tag, upos, predicted].into_iter().flatten()
    }

    pub fn lemma(self) -> Option<&'a str> {
        match &self.sentence.japanese {
            Some(japanese) => Some(&japanese.morphemes.get(self.index)?.lemma),
            None => unless_blank(self.own_columns()?.lemma),
        }
    }

    /// Its morphological features as CoNLL-U writes them, such as `Case=Acc|Number=Plur`.
    pub fn features(self) -> Option<&'a str> {
        unless_blank(&self.morphology()?.features)
    }

    /// The name and the value of each feature. One with several values, as `Case=Acc,Nom`, comes once for each.
    pub fn feature_values(self) -> impl Iterator<Item = (&'a str, &'a str)> {
        let features = self.features().unwrap_or_default().split('|').filter_map(|feature| feature.split_once('='));
        features.flat_map(|(name, values)| values.split(',').map(move |value| (name, value)))
    }

    /// The token of the written text that it is a part of, if the treebank has split that.
    pub fn multiword(self) -> Option<&'a Multiword> {
        self.sentence
            .word_lines
            .as_ref()?
            .multiwords
            .iter()
            .find(|multiword| multiword.words.contains_token(self.index))
    }

    /// The word and all that rules can ask about it, in their notation.
    pub fn describe(self) -> String {
        let mut parts = vec![self.word().to_owned()];
        parts.extend(self.multiword().map(|whole| format!("(in {})", whole.form)));
        parts.extend(self.tags().map(|tag| format!("<{tag}>")));
        parts.extend(self.lemma().map(|lemma| format!("<lemma={lemma}>")));
        parts.extend(self.feature_values().map(|(name, value)| format!("<{name}={value}>")));
        parts.join(" ")
    }

    /// Its place in the file's dependency tree, if there is one.
    pub fn dependency(self) -> Option<Dependency<'a>> {
        let columns = self.own_columns()?;
        // spaCy's root is its own head.
        let head = columns.head.parse::<usize>().ok()?.checked_sub(1).filter(|&head| head != self.index);
        Some(Dependency { head, relation: columns.relation })
    }
}

impl Sentence {
    pub(crate) fn token(&self, index: usize) -> Token<'_> {
        Token { sentence: self, index }
    }

    pub(crate) fn each_token(&self) -> impl Iterator<Item = Token<'_>> + Clone {
        (0..self.len()).map(|index| self.token(index))
    }

    pub(crate) fn tag(&self, token: usize) -> Option<&str> {
        self.token(token).tag()
    }

    pub(crate) fn any_tag(&self, token: usize) -> Option<&str> {
        self.token(token).any_tag()
    }

    /// Whether its file gives it tags.
    pub(crate) fn has_tags(&self) -> bool {
        self.tags.is_some() || self.word_lines.as_ref().is_some_and(|lines| lines.tag_column.is_some())
    }

    /// Whether it has tags for rules to match: the file's, or predicted ones.
    pub(crate) fn has_any_tags(&self) -> bool {
        self.has_tags() || self.predicted_tags.get().is_some()
    }

    /// The file's tags, if it gives any.
    pub(crate) fn tag_list(&self) -> Option<Vec<&str>> {
        self.has_tags().then(|| self.each_token().map(|token| token.tag().unwrap_or(BLANK)).collect())
    }

    /// Whether its file gives it universal parts of speech. Other sets share a few tags with them, such as `SYM`.
    pub(crate) fn has_upos(&self) -> bool {
        2 * self.each_token().filter(|token| token.upos().is_some()).count() > self.len()
    }

    /// The dependency tree of its file. Without one, this is empty.
    #[cfg(any(test, feature = "torch"))]
    pub(crate) fn dependencies(&self) -> Vec<Dependency<'_>> {
        self.each_token().map(Token::dependency).collect::<Option<_>>().unwrap_or_default()
    }

    /// Whether its file gives it phrases or dependencies.
    pub(crate) fn has_tree(&self) -> bool {
        !self.constituents.is_empty() || self.has_dependencies() || self.japanese.is_some()
    }

    pub(crate) fn is_from_conllu(&self) -> bool {
        self.word_lines.as_ref().is_some_and(|lines| lines.are_from_conllu)
    }

    pub(crate) fn has_dependencies(&self) -> bool {
        self.each_token().next().is_some_and(|token| token.dependency().is_some())
    }

    pub(crate) fn multiwords(&self) -> &[Multiword] {
        self.word_lines.as_ref().map_or(&[], |lines| &lines.multiwords)
    }

    /// Identifies all that a scorer reads.
    pub(crate) fn content_hash(&self) -> u64 {
        let mut hash = StableHash::new().number(self.fingerprint());
        for token in self.each_token() {
            if let Some(tag) = token.tag() {
                hash = hash.text(tag);
            }
            if let Some(morphology) = token.morphology() {
                hash = hash.text(&morphology.upos).text(&morphology.features);
            }
        }
        hash.finish()
    }

    /// Moves the tags of a CoNLL-U sentence into the public field, which takes more memory than the whole file.
    pub(crate) fn spell_out_tags(&mut self) {
        self.tags = self.tag_list().map(|tags| tags.into_iter().map(str::to_owned).collect());
        if let Some(lines) = &mut self.word_lines {
            lines.tag_column = None;
        }
    }

    /// Forgets its tags, lemmas and features, as if it had been read from running text.
    pub(crate) fn forget_tags(&mut self) {
        self.tags = None;
        self.word_lines = None;
    }

    /// A sentence of one made-up token. `features` may be empty.
    pub(crate) fn of_one_token(word: &str, tag: Option<&str>, lemma: Option<&str>, features: &str) -> Self {
        let mut sentence = Self { tags: tag.map(|tag| vec![tag.to_owned()]), ..Self::from_tokens("", [word]) };
        if lemma.is_some() || !features.is_empty() {
            let morphology =
                Morphologies::default().get(BLANK, BLANK, if features.is_empty() { BLANK } else { features });
            let columns = OwnColumns::with_lemma(lemma.unwrap_or(BLANK));
            sentence.word_lines.get_or_insert_default().push_word(word, morphology, columns);
        }
        sentence
    }

    /// Appends a copy of a token of any sentence, with its tags, lemma and features.
    pub(crate) fn push(&mut self, token: Token) {
        let morphology = token.sentence.word_lines.as_ref().and_then(|lines| lines.morphology(token.index));
        if let Some(morphology) = morphology {
            let lines: &mut WordLines = self.word_lines.get_or_insert_default();
            while lines.len() < self.tokens.len() {
                let blank = Morphologies::default().get(BLANK, BLANK, BLANK);
                lines.push_word(BLANK, blank, OwnColumns::with_lemma(BLANK));
            }
            lines.push_word(token.word(), morphology.clone(), OwnColumns::with_lemma(token.lemma().unwrap_or(BLANK)));
        }
        self.tokens.push(token.word().to_owned());
        self.tags.get_or_insert_default().push(token.any_tag().unwrap_or_default().to_owned());
    }
}
