//! What published programs use beyond the manuals: later UniVerse releases, and UniData's everyday words.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;
use std::time::Duration;

use super::{Family, function, outcome, pure, statement};
use crate::basic::vm::{Fault, Machine, Run};
use crate::conv::calendar::{Moment, UNIX_EPOCH_DAY};
use crate::error::Error;
use crate::limits::STRING_BYTES;
use crate::value::Value;

const DAY_MILLISECONDS: i64 = 86_400_000;
const EARTH_RADIUS_METRES: f64 = 6_371_000.0;

#[rustfmt::skip]
pub static FAMILY: Family = Family { title: "Extensions", setup: "", builtins: &[
    function("NOW|DATETIMEZ()", "The milliseconds since 1970 began in UTC.", "NOW() > 1E12 => 1", |_, _| Ok(now().into())),
    function("DATETIMEL()", "The same count, on the local clock.", "DATETIMEL() > 1E12 => 1", |_, _| Ok((now() + zone_offset(now())).into())),
    function("TODATE(#datetime)", "The local date of a value from NOW().", "TODATE(TODATETIME(20000, 43200)) => 20000", |_, args| Ok(local(args[0].int()).day.into())),
    function("TOTIME(#datetime)", "The local time of a value from NOW().", "TOTIME(TODATETIME(20000, 43200)) => 43200", |_, args| Ok(local(args[0].int()).second.into())),
    function("TODATETIME(#date, #time)", "A local date and time, counted as NOW() counts.", "TODATETIME(20000, 1) - TODATETIME(20000, 0) => 1000", to_datetime),
    pure("GCDISTANCE(#latitude, #longitude, #latitude2, #longitude2)", "The metres between two places, along a great circle.", "INT(GCDISTANCE(0, 0, 0, 1)) => 111194", distance),
    statement("OSREAD >text FROM path +error +then?", "Reads a whole file of the operating system.", "OSREAD T FROM 'absent.txt' ELSE PRINT 'none' => none", read_file),
    statement("OSWRITE text {ON|TO} path +error", "Replaces a whole file of the operating system.", "OSWRITE 'hi' ON 'note.txt'; OSREAD T FROM 'note.txt' THEN PRINT T => hi",
        |vm, args| { crate::store::write_atomically(&vm.session.files().path_of(args[1].bytes()), args[0].bytes())?; super::DONE }),
    statement("OSDELETE path +error", "Deletes a file of the operating system. STATUS() is 1 if it could not.", "OSDELETE 'absent.txt'; PRINT STATUS() => 1",
        |vm, args| { vm.status = std::fs::remove_file(vm.session.files().path_of(args[0].bytes())).is_err().into(); super::DONE }),
    statement("ACTIVATEKEY|DEACTIVATEKEY key, password [ON host] +error", "Fails: uvsh does not encrypt files.", "ACTIVATEKEY 'K', 'P' ON ERROR PRINT 'no keys' => no keys",
        |_, _| Err(Error::Failed("uvsh has no encryption keys: it does not encrypt files.".into()).into())),
    function("PyImport|PyCall|PyCallFunction|PyCallMethod|PyGetAttr|PySetAttr([%arguments...])", "Fails: uvsh does not embed Python. Run it with SH.",
        "TRY\nM = PyImport('os')\nCATCH\nPRINT 'no Python'\nEND TRY => no Python", |_, _| Err(Fault::unsupported("uvsh does not embed Python. Run it with SH."))),
]};

fn now() -> i64 {
    Duration::as_millis(&super::system::unix_time()) as i64
}

fn local(datetime: i64) -> Moment {
    Moment::from_unix(datetime.div_euclid(1000))
}

fn zone_offset(datetime: i64) -> i64 {
    let Moment { day, second, .. } = local(datetime);
    ((day - UNIX_EPOCH_DAY) * DAY_MILLISECONDS + second * 1000).wrapping_sub(datetime.div_euclid(1000) * 1000)
}

fn to_datetime(_: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let on_local_clock: i64 = ((args[0].real() - UNIX_EPOCH_DAY as f64) * DAY_MILLISECONDS as f64
        + args[1].real() * 1000.0)
        .clamp(-1e14, 1e14) as i64;
    Ok((on_local_clock - zone_offset(on_local_clock - zone_offset(on_local_clock))).into())
}

fn distance(_: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let [north, east, north2, east2]: [f64; 4] = std::array::from_fn(|index| args[index].real().to_radians());
    let haversine = |angle: f64| (angle / 2.0).sin().powi(2);
    let chord: f64 = haversine(north2 - north) + north.cos() * north2.cos() * haversine(east2 - east);
    Ok(Value::from_real(2.0 * EARTH_RADIUS_METRES * chord.clamp(0.0, 1.0).sqrt().asin()))
}

fn read_file(vm: &mut Machine, args: &mut [Value]) -> Run<Value> {
    let path = vm.session.account.path.join(OsStr::from_bytes(args[1].bytes()));
    let Some(facts) = path.metadata().ok().filter(std::fs::Metadata::is_file) else { return Ok(outcome::ELSE) };
    STRING_BYTES.check(facts.len() as usize)?;
    args[0] = std::fs::read(&path).map_err(|cause| Error::io("read", &path, &cause))?.into();
    Ok(outcome::THEN)
}
