//! Conversions as a login runs them: with its settings, its files for translations, and the user exits.

use std::time::Duration;

use super::Session;
use crate::account::files::Part;
use crate::conv::locale::{Category, Locales};
use crate::conv::{self, Context, Direction, Host, Status};
use crate::error::{Error, Result};
use crate::store::File;
use crate::value::{dynamic, number};

impl Session {
    /// The account's settings. A program overrides `switches` and `precision` with its own.
    #[inline]
    pub fn conversion_context(&self) -> Context {
        let usual = Context::new(self.account.switches, self.account.config.nls);
        let century_pivot = self.variables.century_pivot.unwrap_or(usual.century_pivot);
        Context { day_first: self.variables.day_first, locales: self.variables.locales, century_pivot, ..usual }
    }

    /// A new locale for time also sets the order of dates, as DATE.FORMAT would.
    pub fn set_locales(&mut self, locales: Locales) {
        if locales.get(Category::Time).name != self.variables.locales.get(Category::Time).name {
            self.variables.day_first = locales.get(Category::Time).is_day_first();
        }
        self.variables.locales = locales;
    }

    /// A converter with no current record.
    #[inline]
    pub fn converter(&mut self) -> Converter<'_> {
        Converter {
            context: self.conversion_context(),
            record: b"",
            id: b"",
            session: self,
            opened: Vec::new(),
            stop: None,
        }
    }

    pub fn oconv(&mut self, data: &[u8], code: &[u8]) -> Result<(Vec<u8>, Status)> {
        let mut out = Vec::new();
        self.converter().oconv(data, code, &mut out).map(|status| (out, status))
    }

    pub fn iconv(&mut self, data: &[u8], code: &[u8]) -> Result<(Vec<u8>, Status)> {
        let mut out = Vec::new();
        self.converter().iconv(data, code, &mut out).map(|status| (out, status))
    }
}

/// Costs nothing to make. One that is kept opens each translation file only once.
pub struct Converter<'a> {
    pub context: Context,
    /// @RECORD and @ID, for A, C, F and S codes.
    pub record: &'a [u8],
    pub id: &'a [u8],
    pub session: &'a mut Session,
    opened: Vec<(Vec<u8>, File)>,
    /// What stopped a user exit: the break key, or an error in its subroutine.
    stop: Option<Error>,
}

impl Converter<'_> {
    #[inline]
    pub fn oconv(&mut self, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Result<Status> {
        let context = self.context;
        let usual_date = if code == b"D" { self.session.variables.date_format.clone() } else { Vec::new() };
        let status = conv::oconv(&context, self, data, if usual_date.is_empty() { code } else { &usual_date }, out);
        self.finish(status)
    }

    #[inline]
    pub fn iconv(&mut self, data: &[u8], code: &[u8], out: &mut Vec<u8>) -> Result<Status> {
        let context = self.context;
        let status = conv::iconv(&context, self, data, code, out);
        self.finish(status)
    }

    /// To be called after a conversion that had this as its host.
    #[inline(always)]
    pub fn finish(&mut self, status: Status) -> Result<Status> {
        if self.stop.is_none() { Ok(status) } else { self.stop.take().map_or(Ok(status), Err) }
    }

    fn open(&mut self, name: &[u8]) -> Result<File> {
        if let Some((_, file)) = self.opened.iter().find(|(known, _)| known == name) {
            return Ok(file.clone());
        }
        let file = match name.strip_prefix(b"DICT") {
            Some([b' ', rest @ ..]) => self.session.files().open(Part::Dictionary, rest.trim_ascii())?,
            Some(rest) if self.session.files().find(Part::Data, name)?.is_none() => {
                self.session.files().open(Part::Dictionary, rest)?
            }
            _ => self.session.files().open(Part::Data, name)?,
        };
        self.opened.push((name.to_vec(), file.clone()));
        Ok(file)
    }

    /// `Uname` is the subroutine `$name` or `name`. Its arguments are the result, the status, the data, and 1 for
    /// OCONV.
    fn call_user_exit(&mut self, name: &[u8], direction: Direction, data: &[u8], out: &mut Vec<u8>) -> Result<Status> {
        for name in [&[b"$", name].concat(), name] {
            if !self.session.has_subroutine(name)? {
                continue;
            }
            let way = b'0' + u8::from(direction == Direction::Output);
            let mut arguments = [Vec::new(), b"0".to_vec(), data.to_vec(), vec![way]];
            self.session.call_subroutine(name, &mut arguments)?;
            let status = match &arguments[1][..] {
                b"0" | b"" => Status::Converted,
                b"2" => return Ok(Status::BadCode),
                b"3" => Status::Doubtful,
                _ => Status::BadData,
            };
            out.append(&mut arguments[0]);
            return Ok(status);
        }
        Ok(Status::BadCode)
    }

    /// Sleeps for so many seconds, or until a time of day.
    fn sleep(&mut self, data: &[u8]) -> Result<()> {
        let seconds = match number::parse(data) {
            Some(seconds) => seconds.to_f64(),
            None => number::parse(&self.session.iconv(data, b"MT")?.0)
                .map_or(0.0, |time| conv::calendar::seconds_until(time.to_i64()) as f64),
        };
        self.session.terminal.sleep(Duration::try_from_secs_f64(seconds).unwrap_or_default())
    }
}

impl Host for Converter<'_> {
    fn field(&mut self, number: usize) -> Vec<u8> {
        match number {
            0 => self.id.to_vec(),
            conv::correlative::SIZE_FIELD => self.record.len().to_string().into_bytes(),
            _ => dynamic::field(self.record, number).to_vec(),
        }
    }

    fn read(&mut self, file: &[u8], id: &[u8]) -> Result<Option<Vec<u8>>, String> {
        let file = self.open(file).map_err(|error| error.to_string())?;
        file.read(id).map_err(|error| error.to_string())
    }

    fn user_exit(&mut self, name: &[u8], direction: Direction, data: &[u8], out: &mut Vec<u8>) -> Status {
        match &name.to_ascii_uppercase()[..] {
            b"50BB" => out.extend(format!("{} {}", self.session.port(), self.session.account.name).bytes()),
            b"60E0" => out.extend(self.session.terminal.width.to_string().bytes()),
            b"20E0" => out.extend_from_slice(&self.session.variables.sentence),
            b"30E0" => out.push(b'0' + u8::from(self.session.lists.is_active(0))),
            b"70E0" => self.session.terminal.echo = true,
            b"80E0" => self.session.terminal.echo = false,
            b"307A" | b"407A" => self.stop = self.sleep(data).err(),
            _ => {
                return self.call_user_exit(name, direction, data, out).unwrap_or_else(|error| {
                    self.stop = Some(error);
                    Status::BadCode
                });
            }
        }
        Status::Converted
    }

    fn call(&mut self, name: &[u8], _: Direction, data: &[u8], _: [usize; 2], out: &mut Vec<u8>) -> Status {
        let mut argument = [data.to_vec()];
        if self.stop.is_none() {
            self.stop = self.session.call_subroutine(name, &mut argument).err();
        }
        out.append(&mut argument[0]);
        Status::Converted
    }

    fn warn(&mut self, message: &str) {
        self.session.terminal.complain(message);
    }
}
