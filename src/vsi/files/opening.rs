//! Opens, creates, renames and deletes files.

use std::fs::OpenOptions;
use std::path::{Path, PathBuf};

use super::plain::{BLOCK_BYTES, Blocks, Lines};
use super::records::{Header, Records};
use super::{Channel, Channels, Device, LINE_BYTES, USUAL_MARGIN, names, versions};
use crate::session::Session;
use crate::store::{File, FileType, StoreError, sharing};
use crate::vsi::code::{Key, OpenPlan};
use crate::vsi::fault::{self, Outcome};
use crate::vsi::machine::array::{self, Area};
use crate::vsi::syntax::tree::{Access, Manner, Organization};

const LONGEST_RECORD: usize = 1 << 20;

pub struct Request<'a> {
    pub name: &'a str,
    pub default_name: &'a str,
    pub record_size: Option<i64>,
    pub map: Option<Area>,
    pub plan: &'a OpenPlan,
}

/// A name without a folder is in the account's.
pub fn path_of(session: &mut Session, name: &str, default: &str) -> Outcome<PathBuf> {
    let home = session.account.path.clone();
    let mut logical =
        |name: &str| session.environment_variable(name).or_else(|| names::configured(&session.account, name));
    let path = names::resolve(name, default, &home, &mut logical).map_err(|why| fault::NO_FILE.because(why))?;
    let path = versions::chosen(path, name);
    if path.is_dir() { Err(fault::BAD_FILE_NAME.because(format!("{} is a folder", path.display()))) } else { Ok(path) }
}

/// The store's file at a path, unless it is an ordinary one.
pub(super) fn stored(session: &Session, path: &Path) -> Outcome<Option<(File, Header)>> {
    if !path.is_file() {
        return Ok(None);
    }
    match session.store.open(path) {
        Err(StoreError::NoSuchFile(_)) => Ok(None),
        opened => Ok(Some(opened?).map(|file| Header::read(&file).map(|header| (file, header))).transpose()?),
    }
}

pub fn remove(session: &Session, path: &Path) -> Outcome {
    if stored(session, path)?.is_some() { Ok(session.store.remove(path)?) } else { Ok(std::fs::remove_file(path)?) }
}

pub fn rename(session: &Session, old: &Path, new: &Path) -> Outcome {
    match stored(session, old)? {
        _ if !old.exists() => Err(fault::NO_FILE),
        _ if new.exists() => Err(fault::NAME_EXISTS),
        Some(_) => Ok(session.store.rename(&[(old.to_owned(), new.to_owned())], || Ok(()))?),
        None => Ok(std::fs::rename(old, new)?),
    }
}

fn device_called(name: &str) -> Option<Device> {
    match name.trim().to_uppercase().trim_start_matches('_') {
        "TT:" | "KB:" | "SYS$INPUT" | "SYS$INPUT:" | "SYS$OUTPUT" | "SYS$OUTPUT:" | "SYS$COMMAND" | "SYS$COMMAND:"
        | "SYS$ERROR" | "SYS$ERROR:" => Some(Device::Terminal),
        "LP:" | "LP0:" | "LPA0:" | "SYS$PRINT" | "SYS$PRINT:" => Some(Device::Printer),
        "NL:" | "NLA0:" => Some(Device::Null),
        _ => None,
    }
}

pub fn open(session: &mut Session, channels: &Channels, request: Request) -> Outcome<Channel> {
    let manner = request.plan.manner;
    if let Some(routine) = &request.plan.user_open {
        return Err(fault::needs_openvms(&format!("USEROPEN {routine}")));
    }
    let map_size = request.map.as_ref().map(|map| map.borrow().len());
    let stated = request.record_size.filter(|size| *size != 0).map(|size| size as usize);
    if stated.is_some_and(|size| size > map_size.unwrap_or(LONGEST_RECORD)) {
        return Err(fault::BAD_RECORD_SIZE);
    }
    let size = stated.or(map_size);
    let mut channel = Channel::new(Device::Null, manner);
    channel.device = match device_called(request.name) {
        Some(device) => device,
        None => {
            channel.path = path_of(session, request.name, request.default_name)?;
            let keeps_old = !manner.is_temporary && names::version(request.name).is_none_or(|version| version == 0);
            channel.is_unused = request.map.is_none() && (manner.replaces || !channel.path.exists());
            let taken = take(session, channels, &mut channel, keeps_old);
            taken
                .and_then(|()| file_at(session, &channel.path, request.plan, size, keeps_old))
                .map_err(|fault| fault.because(request.name))?
        }
    };
    channel.size = size.unwrap_or(match &channel.device {
        Device::Records(records) => records.header.size,
        Device::Blocks(_) => BLOCK_BYTES,
        _ => LINE_BYTES,
    });
    let is_text = manner.organization == Organization::Terminal && channel.path.is_file();
    (channel.stated_size, channel.margin) =
        (stated, stated.unwrap_or(if is_text { size.unwrap_or(USUAL_MARGIN) } else { 0 }));
    channel.buffer = request.map.unwrap_or_else(|| array::new_area(channel.size));
    Ok(channel)
}

/// Claims the channel's file. FOR OUTPUT makes a new version, and leaves the old one to whoever has it open.
fn take(session: &Session, channels: &Channels, channel: &mut Channel, keeps_old: bool) -> Outcome {
    let Channel { path, manner, claim, .. } = channel;
    if path.exists() && !path.is_file() {
        return Ok(());
    }
    if manner.replaces
        && manner.access != Access::Read
        && path.exists()
        && (channels.on(path).next().is_some() || channels.is_used_elsewhere(path))
    {
        let is_plain = matches!(manner.organization, Organization::Terminal | Organization::Virtual);
        return if is_plain && stored(session, path)?.is_none() {
            if keeps_old && versions::retire(session, path)? { Ok(()) } else { Ok(std::fs::remove_file(path)?) }
        } else {
            Err(fault::FILE_LOCKED)
        };
    }
    *claim = channels.claim(path, manner)?;
    Ok(())
}

fn file_at(session: &Session, path: &Path, plan: &OpenPlan, size: Option<usize>, keeps_old: bool) -> Outcome<Device> {
    let Manner { organization, access, is_fixed, .. } = plan.manner;
    let has_records = matches!(organization, Organization::Sequential | Organization::Relative | Organization::Indexed)
        && !plan.manner.is_stream;
    let has_cells = matches!(organization, Organization::Relative | Organization::Indexed);
    if has_cells && access == Access::Append {
        return Err(fault::ILLEGAL_ACCESS.because("APPEND is for sequential files"));
    }
    let is_new = !path.exists() || plan.manner.replaces && path.is_file();
    if is_new && (plan.manner.must_exist || access == Access::Read || !path.parent().is_some_and(Path::is_dir)) {
        return Err(fault::NO_FILE);
    }
    if is_new {
        if organization == Organization::Relative && size.is_none() {
            return Err(fault::BAD_RECORD_SIZE.because("a new relative file needs a MAP or a RECORDSIZE"));
        }
        // Checked first, so that a bad request leaves the old file alone.
        let header = has_records
            .then(|| Header::new(organization, is_fixed, size.unwrap_or(LINE_BYTES), &plan.keys))
            .transpose()?;
        // A file that may not be written is not replaced either.
        let old = path.metadata().ok().filter(|_| keeps_old && OpenOptions::new().append(true).open(path).is_ok());
        let is_retired = old.is_some() && versions::retire(session, path)?;
        if path.exists() && (has_records || stored(session, path)?.is_some()) {
            remove(session, path)?;
        }
        match header {
            Some(header) => header.write(&session.store.create(path, FileType::B_TREE)?)?,
            None => drop(sharing::open_or_create(OpenOptions::new().write(true).truncate(true), path)?),
        }
        old.filter(|_| is_retired).map_or(Ok(()), |old| std::fs::set_permissions(path, old.permissions()))?;
    }
    if let Some((file, header)) = stored(session, path)? {
        let same_place = |(key, known): (&Key, &Key)| {
            key.segments
                .iter()
                .map(|(offset, of)| (offset, of.size()))
                .eq(known.segments.iter().map(|(offset, of)| (offset, of.size())))
        };
        let is_other_kind =
            organization != header.organization && (has_records || organization == Organization::Virtual);
        if is_other_kind || plan.keys.len() > header.keys.len() || !plan.keys.iter().zip(&header.keys).all(same_place) {
            return Err(fault::ATTRIBUTES_DIFFER);
        }
        if is_fixed && header.is_fixed && size.is_some_and(|size| size != header.size) {
            return Err(fault::BAD_RECORD_SIZE);
        }
        return Ok(Device::Records(Box::new(Records::new(file, header, access == Access::Append)?)));
    }
    let is_virtual = organization == Organization::Virtual;
    let opened = |writes: bool| OpenOptions::new().read(true).write(writes).append(writes && !is_virtual).open(path);
    // FOR INPUT alone may still write, but a file that forbids it can be read.
    let file = opened(access != Access::Read)
        .or_else(|cause| if plan.manner.must_exist { opened(false) } else { Err(cause) })?;
    match organization {
        Organization::Relative | Organization::Indexed => Err(fault::ATTRIBUTES_DIFFER),
        Organization::Virtual => Ok(Device::Blocks(Blocks { file, next: 0, current: None })),
        _ => Ok(Device::Lines(Lines::new(file, access == Access::Append)?)),
    }
}

impl Channel {
    /// A new sequential file of variable records becomes a text file if the first thing that it gets is printed.
    pub(super) fn become_text(&mut self, session: &Session) -> Outcome {
        let is_sequential = |header: &Header| header.organization == Organization::Sequential && !header.is_fixed;
        if std::mem::take(&mut self.is_unused)
            && matches!(&self.device, Device::Records(records) if is_sequential(&records.header))
            && session.store.remove(&self.path).is_ok()
        {
            let file = sharing::open_or_create(OpenOptions::new().read(true).append(true), &self.path)?;
            self.device = Device::Lines(Lines::new(file, false)?);
        }
        Ok(())
    }
}
