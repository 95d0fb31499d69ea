//! Fortran formats such as `(16I5)`, `(1P,4D20.12)` or `(2X,3(1X,ES24.16E3))`, laid out as the fields of lines.

use crate::io::numbers::{Parsed, quoted};

/// A format is refused if its repeats come to more steps than this. No line in use has a hundredth as many fields.
const MOST_STEPS: usize = 1 << 16;
const MOST_NESTING: usize = 16;

/// The place of a number in a line, and how to read it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Field {
    start: u32,
    width: u16,
    /// The digits after a decimal point that is left out.
    decimals: u8,
    /// A number without an exponent is divided by ten to this power.
    scale: i8,
    blanks_are_zeros: bool,
}

impl Field {
    pub fn columns(&self) -> std::ops::Range<usize> {
        self.start as usize..self.start as usize + usize::from(self.width)
    }

    /// Blanks do not count, unless they follow the start of the number and the format says so.
    fn significant(&self, text: &[u8]) -> Vec<u8> {
        let letters = text.trim_ascii_start().iter().filter(|&&byte| byte != b' ' || self.blanks_are_zeros);
        letters.map(|&byte| if byte == b' ' { b'0' } else { byte.to_ascii_uppercase() }).collect()
    }

    pub fn whole_number(&self, text: &[u8]) -> Option<usize> {
        let parse = |digits: &[u8]| std::str::from_utf8(digits).ok()?.parse().ok();
        parse(text.trim_ascii_start()).or_else(|| parse(&self.significant(text)))
    }

    /// An exponent needs no letter if it has a sign.
    pub fn real(&self, text: &[u8]) -> Option<f64> {
        let mut text = self.significant(text);
        let end = (1..text.len()).find(|&k| b"EDQ+-".contains(&text[k])).unwrap_or(text.len());
        let exponent = match std::str::from_utf8(&text[end..]).ok()? {
            "" => -i32::from(self.scale),
            written => written.strip_prefix(['E', 'D', 'Q']).unwrap_or(written).parse::<i16>().ok()?.into(),
        };
        text.truncate(end);
        let exponent = exponent - if text.contains(&b'.') { 0 } else { i32::from(self.decimals) };
        text.push(b'e');
        text.extend_from_slice(itoa::Buffer::new().format(exponent).as_bytes());
        fast_float2::parse(text).ok()
    }
}

/// The lines that have fields.
#[derive(Clone, Debug, Default)]
pub struct Format {
    /// Those of the whole format, and then those of the part that is used again and again.
    lines: Vec<Vec<Field>>,
    repeated_from: usize,
}

/// The texts in outermost brackets.
pub fn split(line: &[u8]) -> Vec<&[u8]> {
    let mut texts = Vec::new();
    let mut depth = 0usize;
    let mut start = 0;
    for (place, byte) in line.iter().enumerate() {
        match (byte, depth) {
            (b'(', 0) => start = place,
            (b')', 1) => texts.push(&line[start..=place]),
            _ => {}
        }
        depth = (depth + usize::from(*byte == b'(')).saturating_sub(usize::from(*byte == b')'));
    }
    texts
}

impl Format {
    /// Of a text that starts and ends with its brackets.
    pub fn parse(text: &[u8]) -> Parsed<Self> {
        let items = Parser { rest: &text[1..] }.group(0);
        items
            .and_then(|items| Self::of(&items))
            .ok_or_else(|| format!("{} is no Fortran format for numbers", quoted(text)))
    }

    fn of(items: &[Item]) -> Option<Self> {
        let mut layout = Layout::default();
        layout.pass(items)?;
        let repeated_from = layout.lines.len();
        // When a format runs out, a new line starts at its last outermost group, with the scale as it then is.
        let last_group = items.iter().rposition(|item| matches!(item.edit, Edit::Group(_)));
        layout.pass(&items[last_group.unwrap_or(0)..])?;
        (layout.lines.len() > repeated_from).then_some(Self { lines: layout.lines, repeated_from })
    }

    /// The fields of a line, counting from 0.
    pub fn line(&self, number: usize) -> &[Field] {
        match number.checked_sub(self.repeated_from) {
            None => &self.lines[number],
            Some(later) => &self.lines[self.repeated_from + later % (self.lines.len() - self.repeated_from)],
        }
    }

    /// Its memory, with that for the places of the words of one line.
    pub fn bytes(&self) -> usize {
        const FOR_A_FIELD: usize = 64;
        self.lines.iter().map(|line| FOR_A_FIELD * (line.len() + 1)).sum()
    }
}

enum Edit {
    Number {
        width: u16,
        decimals: u8,
    },
    Group(Vec<Item>),
    /// To the right, or if negative to the left.
    Move(i32),
    /// To a column, counting from 0.
    Tab(u32),
    NewLine,
    Scale(i8),
    BlanksAreZeros(bool),
    /// One that matters only for writing.
    Nothing,
}

struct Item {
    repeat: u16,
    edit: Edit,
}

struct Parser<'a> {
    rest: &'a [u8],
}

impl Parser<'_> {
    /// Takes these letters if they are next. Blanks and case do not count.
    fn eat(&mut self, letters: &str) -> bool {
        let rest = letters.bytes().try_fold(self.rest, |rest, letter| {
            let (first, rest) = rest.trim_ascii_start().split_first()?;
            first.eq_ignore_ascii_case(&letter).then_some(rest)
        });
        rest.inspect(|rest| self.rest = rest).is_some()
    }

    fn eat_any(&mut self, choices: &[&str]) -> bool {
        choices.iter().any(|letters| self.eat(letters))
    }

    /// One that is too large is left, to be refused as no descriptor.
    fn number(&mut self) -> Option<u16> {
        let length = self.rest.iter().take_while(|&&byte| byte.is_ascii_digit() || byte == b' ').count();
        let digits: String = self.rest[..length].iter().map(|&byte| char::from(byte)).filter(|&c| c != ' ').collect();
        digits.parse().ok().inspect(|_| self.rest = &self.rest[length..])
    }

    /// The items up to a closing bracket.
    fn group(&mut self, depth: usize) -> Option<Vec<Item>> {
        let mut items = Vec::new();
        while !self.eat(")") {
            if !self.eat(",") {
                items.push(self.item(depth)?);
            }
        }
        Some(items)
    }

    fn item(&mut self, depth: usize) -> Option<Item> {
        let is_negative = !self.eat("+") && self.eat("-");
        let count = self.number();
        let once = |edit| Some(Item { repeat: 1, edit });
        if self.eat("P") {
            let scale = i8::try_from(count?).ok()?;
            return once(Edit::Scale(if is_negative { -scale } else { scale }));
        }
        let repeat = Some(count.unwrap_or(1)).filter(|&repeat| repeat > 0 && !is_negative)?;
        if self.eat("X") {
            return once(Edit::Move(repeat.into()));
        }
        // Text that the format wrote is passed over.
        if self.eat("H") {
            self.rest = self.rest.get(repeat.into()..)?;
            return once(Edit::Move(repeat.into()));
        }
        if let [quote @ (b'\'' | b'"'), rest @ ..] = self.rest.trim_ascii_start() {
            let length = rest.iter().position(|byte| byte == quote)?;
            self.rest = &rest[length + 1..];
            return once(Edit::Move(length as i32));
        }
        Some(Item { repeat, edit: self.edit(depth)? })
    }

    fn edit(&mut self, depth: usize) -> Option<Edit> {
        Some(if depth < MOST_NESTING && self.eat("(") {
            Edit::Group(self.group(depth + 1)?)
        } else if self.eat("/") {
            Edit::NewLine
        } else if self.eat("TL") {
            Edit::Move(-i32::from(self.number()?))
        } else if self.eat("TR") {
            Edit::Move(self.number()?.into())
        } else if self.eat("T") {
            Edit::Tab(self.number()?.checked_sub(1)?.into())
        } else if self.eat("BN") {
            Edit::BlanksAreZeros(false)
        } else if self.eat("BZ") {
            Edit::BlanksAreZeros(true)
        } else if self.eat_any(&[":", "SP", "SS", "S", "DP", "RU", "RD", "RZ", "RN", "RC", "RP"]) {
            Edit::Nothing
        } else {
            self.numeric()?
        })
    }

    fn numeric(&mut self) -> Option<Edit> {
        let is_integer = self.eat("I");
        if !is_integer && !self.eat_any(&["ES", "EN", "E", "D", "F", "G", "Q"]) {
            return None;
        }
        let width = self.number()?;
        let digits = if self.eat(".") { self.number()? } else { 0 };
        // The width of the exponent does not matter for reading.
        if self.eat("E") {
            self.number()?;
        }
        Some(Edit::Number { width, decimals: if is_integer { 0 } else { digits.try_into().ok()? } })
    }
}

/// Follows the items of a format as a read would.
#[derive(Default)]
struct Layout {
    lines: Vec<Vec<Field>>,
    line: Vec<Field>,
    /// The place and the modes of the next field.
    next: Field,
    steps: usize,
}

impl Layout {
    fn pass(&mut self, items: &[Item]) -> Option<()> {
        self.steps = 0;
        self.follow(items).map(|()| self.end_line())
    }

    fn follow(&mut self, items: &[Item]) -> Option<()> {
        for edit in items.iter().flat_map(|item| std::iter::repeat_n(&item.edit, item.repeat.into())) {
            self.steps = Some(self.steps + 1).filter(|&steps| steps <= MOST_STEPS)?;
            match *edit {
                Edit::Number { width, decimals } => {
                    self.line.push(Field { width, decimals, ..self.next });
                    self.next.start = self.next.start.checked_add(width.into())?;
                }
                Edit::Group(ref items) => self.follow(items)?,
                Edit::Move(columns) => self.next.start = self.next.start.saturating_add_signed(columns),
                Edit::Tab(column) => self.next.start = column,
                Edit::NewLine => self.end_line(),
                Edit::Scale(scale) => self.next.scale = scale,
                Edit::BlanksAreZeros(are_zeros) => self.next.blanks_are_zeros = are_zeros,
                Edit::Nothing => {}
            }
        }
        Some(())
    }

    fn end_line(&mut self) {
        self.lines.extend(Some(std::mem::take(&mut self.line)).filter(|line| !line.is_empty()));
        self.next.start = 0;
    }
}
