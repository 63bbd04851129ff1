//! Numbers as people and spreadsheets write them: in groups of digits, with a decimal comma, or as dates.
//!
//! One file has one decimal mark. `1.234` alone does not show which, so the mark is learnt from the
//! file's other numbers. Where none shows it, the user is asked.

use std::borrow::Cow;

use anyhow::{Context, Result, bail, ensure};
use clap::{Args, ValueEnum};
use jiff::tz::Offset;
use jiff::{Timestamp, civil};

use super::fields::{bare, quoted};
use crate::output;

/// These only ever part groups of digits.
const GROUPING: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\'', '’', '_'];

/// These may also part the columns of a file that has none declared.
const BETWEEN_COLUMNS: [char; 2] = [',', ' '];

const ASK_FOR_MARK: &str = "give --decimal-mark point or --decimal-mark comma";

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Mark {
    /// 1,234.5
    Point,
    /// 1.234,5
    Comma,
}

impl Mark {
    fn sign(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }

    fn other(self) -> Self {
        if self == Self::Point { Self::Comma } else { Self::Point }
    }

    /// The mark that a number must have, if only one fits it.
    fn shown_by(number: &str) -> Option<Self> {
        let at = number.rfind(['.', ','])?;
        let last = if number[at..].starts_with('.') { Self::Point } else { Self::Comma };
        let before = number[..at].trim_start_matches(['-', '+']);
        if before.contains(last.sign()) {
            return Some(last.other());
        }
        let may_group = are_groups(&[before, &number[at + 1..]]);
        (!may_group).then_some(last)
    }
}

/// Whether these are the groups of one number: of three digits, or of two as in India.
fn are_groups(groups: &[&str]) -> bool {
    let [first, middle @ .., last] = groups else { return false };
    groups.iter().all(|group| group.bytes().all(|byte| byte.is_ascii_digit()))
        && (1..=3).contains(&first.len())
        && !first.starts_with('0')
        && middle.iter().all(|group| (2..=3).contains(&group.len()))
        && last.len() == 3
}

#[derive(Args)]
pub struct NotationFlags {
    /// What stands before the decimals; the other sign may group digits [default: told from the numbers]
    #[arg(long, value_name = "MARK")]
    decimal_mark: Option<Mark>,
}

/// How the numbers of one file are written, as far as is known.
#[derive(Clone)]
pub struct Notation {
    mark: Option<Mark>,
    /// A flag has given the mark.
    is_declared: bool,
    /// A comma or a space within a number could as well part two columns.
    may_be_columns: bool,
    /// Read as columns, the lines would make an even table, or there is no sample to tell by.
    is_like_table: bool,
    /// The guesses that the user has been told of.
    told: Vec<Guess>,
}

#[derive(Clone, Copy, PartialEq)]
enum Guess {
    Dates,
    DecimalComma,
    OneNumber,
}

impl NotationFlags {
    /// For numbers that are known to stand alone.
    pub fn of_fields(&self) -> Notation {
        let (mark, told) = (self.decimal_mark, Vec::new());
        Notation {
            mark,
            is_declared: mark.is_some(),
            may_be_columns: false,
            is_like_table: true,
            told,
        }
    }

    /// For whole lines, which a flag has not declared to be numbers.
    pub fn of_lines(&self) -> Notation {
        Notation { may_be_columns: self.decimal_mark.is_none(), ..self.of_fields() }
    }
}

impl Notation {
    /// Learns what it can from the first numbers of a file.
    pub fn learn<'a>(&mut self, sample: impl Iterator<Item = &'a [u8]>) {
        let is_number = |text: &&str| {
            text.contains(|c: char| c.is_ascii_digit())
                && text
                    .chars()
                    .all(|c| c.is_ascii_digit() || ".,+-eE".contains(c) || GROUPING.contains(&c))
                && !is_date(text)
        };
        let numbers = sample.filter_map(|field| str::from_utf8(field).ok()).map(bare);
        let numbers: Vec<&str> = numbers.filter(is_number).collect();
        self.mark = self.mark.or_else(|| numbers.iter().find_map(|number| Mark::shown_by(number)));
        // Every row of a table has as many columns.
        let mut counts = numbers.iter().map(|number| number.matches(BETWEEN_COLUMNS).count());
        let first = counts.next();
        self.is_like_table = first > Some(0) && counts.all(|count| Some(count) == first);
    }

    /// `field` as Rust would write it. What is no number at all is left as it is.
    pub fn plain<'a>(&mut self, field: &'a str, is_whole: bool) -> Result<Cow<'a, str>> {
        let text = bare(field);
        if is_date(text) {
            self.tell(Guess::Dates, text, "");
            return unix_time(text, is_whole).map(Cow::Owned);
        }
        let is_plain = !text.contains(|c: char| ".,−".contains(c) || GROUPING.contains(&c));
        if is_plain
            || !text
                .trim_start_matches(['-', '−', '+', '.', ','])
                .starts_with(|c: char| c.is_ascii_digit())
        {
            return Ok(text.into());
        }
        let (shown, text) = (quoted(text.as_bytes()), text.replace('−', "-"));
        let mark = Mark::shown_by(&text).or(self.mark).or(match is_whole {
            // Programs write whole floats as `1.000`, but seldom as `1,000`.
            true => (!text.contains('.')).then_some(Mark::Point),
            false => (!text.contains(',')).then_some(Mark::Point),
        });
        let Some(mark) = mark else {
            bail!("{shown} may have decimals or thousands: {ASK_FOR_MARK}")
        };
        let Some(plain) = ungrouped(&text, mark, is_whole) else { return Ok(text.into()) };
        if self.may_be_columns && !field.contains('"') && text.contains(BETWEEN_COLUMNS) {
            ensure!(
                !self.is_like_table,
                "{shown} may be one number or several columns: if it is one, {ASK_FOR_MARK}"
            );
            self.tell(Guess::OneNumber, &text, &plain);
        }
        if text.contains(['.', ',']) {
            ensure!(
                *self.mark.get_or_insert(mark) == mark,
                "{shown} has another decimal mark than the other numbers, or than --decimal-mark"
            );
            if mark == Mark::Comma && !self.is_declared {
                self.tell(Guess::DecimalComma, &text, &plain);
            }
        }
        Ok(plain.into())
    }

    /// Warns of a guess, the first time that `text` is read by it as `plain`.
    fn tell(&mut self, guess: Guess, text: &str, plain: &str) {
        if self.told.contains(&guess) {
            return;
        }
        self.told.push(guess);
        let (text, plain) = (quoted(text.as_bytes()), plain.trim_end_matches('.'));
        output::warn(&match guess {
            Guess::Dates => format!(
                "dates like {text} are read as Unix time in seconds, and in UTC unless they give an offset"
            ),
            Guess::DecimalComma => format!(
                "the numbers have a decimal comma, so {text} is read as {plain}. Give --decimal-mark comma with queries that are written so"
            ),
            Guess::OneNumber => format!(
                "{text} is read as the one number {plain}. If it is several columns, give --column"
            ),
        });
    }
}

/// A number without its grouping and with a decimal point, unless it is none of this kind.
fn ungrouped(text: &str, mark: Mark, is_whole: bool) -> Option<String> {
    let (sign, digits) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    let (whole, decimals) = digits.split_once(mark.sign()).unwrap_or((digits, ""));
    let groups: Vec<&str> =
        whole.split(|c| c == mark.other().sign() || GROUPING.contains(&c)).collect();
    if groups.len() > 1 && !are_groups(&groups) {
        return None;
    }
    let whole = format!("{sign}{}", groups.concat());
    match is_whole {
        true => decimals.bytes().all(|digit| digit == b'0').then_some(whole),
        false => Some(format!("{whole}.{decimals}")),
    }
}

/// Whether it starts as `2024-03-20` does.
fn is_date(text: &str) -> bool {
    matches!(text.as_bytes(), [b'0'..=b'9', _, _, b'0'..=b'9', b'-', _, _, b'-', _, _, ..])
}

/// Whole seconds are rounded down, in keys and in queries alike, which loses no key.
fn unix_time(text: &str, is_whole: bool) -> Result<String> {
    let local = text.strip_suffix("UTC").map_or(text, str::trim_end);
    let time = text
        .parse::<Timestamp>()
        .or_else(|_| Offset::UTC.to_timestamp(local.parse::<civil::DateTime>()?));
    let time = time.ok().with_context(|| {
        format!("{} is no date like 2024-03-20T12:30:00Z", quoted(text.as_bytes()))
    })?;
    let nanoseconds = time.as_nanosecond();
    Ok(if is_whole {
        nanoseconds.div_euclid(1_000_000_000).to_string()
    } else {
        format!("{nanoseconds}e-9")
    })
}
