//! Finding a place where the keys have a tag: a few values, after which their forms differ.

use std::ops::Range;

use super::form::Form;
use crate::fitted::fields::{Field, Fields, MAX_FIELDS};
use crate::fitted::fork::{ForkRule, MAX_SECTIONS};
use crate::fitted::plan::profile::Profile;
use crate::fitted::plan::sampling::scattered;
use crate::key::digits::{Digits, Excerpt};
use crate::key::list::SortedKeys;

/// No word of a tag is longer than this, and nor is a common prefix that a divider holds.
const LONGEST_TAG: usize = 32;

/// The keys that the forms of all tags are taken from, and the fewest for one tag.
const SAMPLED_KEYS: usize = 1024;
const FEWEST_SAMPLED: usize = 4;

/// Among paths, a small folder often looks like a table by chance. So where any form is free, a table
/// must have one in so many of the keys.
const AMONG_PATHS: usize = 16;

/// Tables of random forms differ from the next in over a third of the cases. Values do so only by chance.
const TAGS_A_CHANGE: usize = 3;

/// The keys that have one value of some leading fields.
struct Family {
    keys: Range<usize>,
    /// Where their tags start.
    start: usize,
}

impl Family {
    /// The key at `index`, from its tag on.
    fn tail<'a, K: SortedKeys + ?Sized>(&self, keys: &'a K, index: usize) -> Excerpt<K::Key<'a>> {
        Excerpt::from(keys.key(index), self.start)
    }
}

/// One tag, and its keys in each family.
struct Tag {
    bytes: Vec<u8>,
    runs: Vec<Family>,
}

/// The first place at which tags part keys of different forms, into at most `most` children.
pub(super) fn find_fork<K: SortedKeys + ?Sized>(
    keys: &K,
    profile: &Profile,
    most: usize,
) -> Option<ForkRule> {
    let (mut tried, mut of_mixtures) = (None, None);
    for &(fields, bytes) in profile.tag_starts.iter().filter(|start| start.0 < MAX_FIELDS) {
        // The last try moved on past the bytes that all keys share, and so may have covered this one.
        if tried >= Some((fields, bytes)) {
            continue;
        }
        let leading = &profile.fields.0[..fields];
        let (further, families) = families_at(keys, leading, bytes);
        tried = Some((fields, further));

        let is_at_start = (fields, bytes) == (0, 0);
        let most_tags = if is_at_start { usize::MAX } else { MAX_SECTIONS };
        let tags = list_tags(keys, &families, true, MAX_SECTIONS)
            .or_else(|| list_tags(keys, &families, false, most_tags));
        let Some(tags) = tags.filter(|tags| families.len() == 1 || are_shared(tags)) else {
            continue;
        };
        let Some(dividers) = divide(keys, &tags, most) else { continue };
        let rule = match is_at_start && further <= LONGEST_TAG {
            true => without_parent(dividers, keys.key(0), further),
            false => ForkRule { parent: parent_of(leading, further), dividers },
        };
        // Tenants differ by which tables they have, but the tables' own tags are the better place.
        let mixtures = tags.iter().filter(|tag| tag.is_mixture(keys)).map(Tag::keys);
        if 2 * mixtures.sum::<usize>() < tags.iter().map(Tag::keys).sum() {
            return Some(rule);
        }
        of_mixtures.get_or_insert(rule);
    }
    of_mixtures
}

/// A parent of some `fields` and so many `bytes` more.
fn parent_of(fields: &[Field], bytes: usize) -> Fields {
    Fields(fields.iter().copied().chain(Field::of_len(bytes)).collect())
}

/// Samples the families whose parent is some `fields`, so many `bytes`, and any bytes after those that
/// all keys share. Also returns how many bytes that parent has past `fields`.
fn families_at<K: SortedKeys + ?Sized>(
    keys: &K,
    fields: &[Field],
    bytes: usize,
) -> (usize, Vec<Family>) {
    let mut families = sample_families(keys, &parent_of(fields, bytes));
    let constant = constant_bytes(keys, &families);
    families.iter_mut().for_each(|family| family.start += constant);
    (bytes + constant, families)
}

/// Moves a parent that is only a common prefix, the first `len` bytes of `key`, into the dividers. A
/// fork with no parent knows where any key lies among its children.
fn without_parent<D: Digits>(mut dividers: Vec<Vec<u8>>, key: D, len: usize) -> ForkRule {
    for divider in &mut dividers {
        divider.splice(..0, (0..len).map(|at| key.byte(at)));
    }
    ForkRule { parent: Fields::default(), dividers }
}

/// The index just past the keys, from `first` on, that start with `prefix`.
fn end_of_run<K: SortedKeys + ?Sized>(keys: &K, first: usize, prefix: &[u8]) -> usize {
    keys.count_below(first, |key| key.compare_at(0, prefix).is_le())
}

/// The families of one key in a thousand, and of 48 to 256 keys. A family is seen whole, so that its
/// smallest table is seen too.
fn sample_families<K: SortedKeys + ?Sized>(keys: &K, parent: &Fields) -> Vec<Family> {
    let (mut families, mut prefix) = (Vec::<Family>::new(), Vec::new());
    for index in scattered((keys.count() / 1024).clamp(48, 256), keys.count()) {
        let key = keys.key(index);
        let is_new = families.last().is_none_or(|last| last.keys.end <= index);
        let start = parent.end(key, parent.0.len()).filter(|&end| is_new && end <= key.len());
        let Some(start) = start else { continue };
        prefix.clear();
        key.put(start, &mut prefix);
        let first = keys.count_below(index, |key| key.compare_at(0, &prefix).is_lt());
        families.push(Family { keys: first..end_of_run(keys, index, &prefix), start });
    }
    families
}

/// How many bytes all keys of the families have in common, from where their tags would start.
fn constant_bytes<K: SortedKeys + ?Sized>(keys: &K, families: &[Family]) -> usize {
    let mut ends = families.iter().flat_map(|family| {
        [family.keys.start, family.keys.end - 1]
            .map(|index| Excerpt::from(keys.key(index), family.start))
    });
    let Some(first) = ends.next() else { return 0 };
    ends.fold(first.len(), |constant, key| first.shared(key, constant.min(key.len())))
}

/// The tags of the families in order, unless there are more than `most`. A tag is one byte, or with
/// `by_words`, a run of letters and digits and the byte after it.
fn list_tags<K: SortedKeys + ?Sized>(
    keys: &K,
    families: &[Family],
    by_words: bool,
    most: usize,
) -> Option<Vec<Tag>> {
    let (mut tags, mut prefix, mut runs) = (Vec::<Tag>::new(), Vec::new(), 0);
    for &Family { keys: Range { start: mut first, end }, start } in families {
        while first < end {
            let key = keys.key(first);
            let letters = (start..key.len())
                .take_while(|&at| by_words && key.byte(at).is_ascii_alphanumeric());
            prefix.clear();
            key.put(start + letters.take(LONGEST_TAG).count() + 1, &mut prefix);
            let run =
                Family { keys: first..end_of_run(keys, first, &prefix).max(first + 1), start };
            (first, runs) = (run.keys.end, runs + 1);
            match tags.binary_search_by(|tag| tag.bytes[..].cmp(&prefix[start..])) {
                Ok(known) => tags[known].runs.push(run),
                Err(_) if tags.len() == most => return None,
                Err(new) => {
                    tags.insert(new, Tag { bytes: prefix[start..].to_vec(), runs: vec![run] })
                }
            }
        }
        if runs >= SAMPLED_KEYS.min(keys.count() / 8) {
            break;
        }
    }
    Some(tags)
}

/// Whether families have several of the tags each, so that a third of the runs adjoin another, and
/// some of them in common. Values that do not are only more of the parent.
fn are_shared(tags: &[Tag]) -> bool {
    let mut runs: Vec<&Range<usize>> =
        tags.iter().flat_map(|tag| &tag.runs).map(|run| &run.keys).collect();
    runs.sort_unstable_by_key(|run| run.start);
    let adjoining = runs.windows(2).filter(|pair| pair[0].end == pair[1].start).count();
    3 * adjoining >= runs.len() && runs.len() > tags.len()
}

impl Tag {
    fn keys(&self) -> usize {
        self.runs.iter().map(|run| run.keys.len()).sum()
    }

    /// Whether its longest run starts with keys of one form, and ends with those of another.
    fn is_mixture<K: SortedKeys + ?Sized>(&self, keys: &K) -> bool {
        let Some(run) = self.runs.iter().max_by_key(|run| run.keys.len()) else { return false };
        let len = (run.keys.len() / 2).min(Form::KEYS);
        let form =
            |first: usize| Form::new((first..first + len).map(|index| run.tail(keys, index)));
        form(run.keys.start).differs_from(&form(run.keys.end - len), 1)
    }

    fn form<K: SortedKeys + ?Sized>(&self, keys: &K, sampled: usize) -> Form {
        let (mut runs, mut passed) = (self.runs.iter().peekable(), 0);
        let sample = scattered(sampled, self.keys()).filter_map(|nth| {
            while let Some(run) = runs.next_if(|run| passed + run.keys.len() <= nth) {
                passed += run.keys.len();
            }
            let run = runs.peek()?;
            Some(run.tail(keys, run.keys.start + nth - passed))
        });
        Form::new(sample)
    }
}

/// The tags at which the form changes, for at most `most` children. `None` if it never does, or so
/// often that these are values and not tags.
fn divide<K: SortedKeys + ?Sized>(keys: &K, tags: &[Tag], most: usize) -> Option<Vec<Vec<u8>>> {
    let (count, all) = (tags.len(), tags.iter().map(Tag::keys).sum::<usize>());
    let form = |tag: &Tag| {
        let sampled = (SAMPLED_KEYS / count).max(SAMPLED_KEYS * tag.keys() / all);
        tag.form(keys, sampled.clamp(FEWEST_SAMPLED, Form::KEYS))
    };
    let forms: Vec<Form> = tags.iter().filter(|_| count > 1).map(form).collect();
    let fewest = if forms.iter().any(Form::is_free) { all / AMONG_PATHS } else { 0 };
    let mut children = Some(children_by(tags, &forms, fewest))
        .filter(|children| (2..=MAX_SECTIONS).contains(&children.len()))?;
    // A table of a few groups cannot show its form, and two tables may differ only in their scales.
    // So once the form changes at many of the tags, each is taken for a table's.
    if fewest == 0 && count <= TAGS_A_CHANGE * children.len() {
        children = tags.iter().map(Child::of).collect();
    }
    merge_smallest(&mut children, most);
    // Trailing zeros do not change where a divider cuts.
    let divider = |Child { mut least_tag, .. }: Child| {
        least_tag.truncate(least_tag.iter().rposition(|&byte| byte != 0)? + 1);
        Some(least_tag)
    };
    let dividers: Vec<_> = children.into_iter().skip(1).filter_map(divider).collect();
    (!dividers.is_empty()).then_some(dividers)
}

/// Neighbouring tags of one form.
struct Child {
    least_tag: Vec<u8>,
    /// How many keys they have in the sampled families.
    keys: usize,
}

impl Child {
    fn of(tag: &Tag) -> Self {
        Self { least_tag: tag.bytes.clone(), keys: tag.keys() }
    }
}

/// Merges the neighbours that have the fewest keys between them, until at most `most` are left.
fn merge_smallest(children: &mut Vec<Child>, most: usize) {
    while children.len() > most
        && let Some(at) =
            (1..children.len()).min_by_key(|&at| children[at - 1].keys + children[at].keys)
    {
        children[at - 1].keys += children.remove(at).keys;
    }
}

/// Starts a child wherever the form changes. The form of a tag with under `fewest` keys does not count.
fn children_by(tags: &[Tag], forms: &[Form], fewest: usize) -> Vec<Child> {
    let (mut children, mut open) = (Vec::<Child>::new(), Form::default());
    for (tag, form) in tags.iter().zip(forms) {
        let counts = tag.keys() >= fewest;
        match children.last_mut().filter(|_| !counts || !open.differs_from(form, tags.len() - 1)) {
            Some(child) => child.keys += tag.keys(),
            None => {
                children.push(Child::of(tag));
                open = Form::default();
            }
        }
        if counts {
            open.absorb(form);
        }
    }
    children
}
