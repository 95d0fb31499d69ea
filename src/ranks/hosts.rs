//! What the ranks find out about each other's machines when they meet, so that the defaults suit them all.

use super::collective::Ranks;
use crate::archive::{Input, Output, Wire};
use crate::dense::Kernel;
use crate::error::{Error, Result};
use crate::resources::system;

/// The instruction sets that `auto` chooses from, widest first.
const KERNELS: [Kernel; 4] = [Kernel::Avx512, Kernel::Avx2, Kernel::Neon, Kernel::Portable];

#[derive(Clone, Copy, Debug)]
pub struct Hosts {
    /// The ranks that draw on the memory of this one's host, and those that may run on its cores; itself included.
    pub ranks_on_host: usize,
    pub ranks_on_cores: usize,
    /// The widest that all ranks have. They repeat each other's arithmetic, and must come to the same bits.
    pub kernel: Kernel,
}

struct Host {
    version: String,
    name: String,
    /// A bit for each core that the rank may run on; empty if that is not known.
    cores: Vec<u8>,
    kernels: Vec<u8>,
}

impl Wire for Host {
    fn put(&self, out: &mut impl Output) -> Result<()> {
        out.put(&self.version)?;
        out.put(&self.name)?;
        out.list(&self.cores)?;
        out.list(&self.kernels)
    }

    fn get(input: &mut impl Input) -> Result<Self> {
        Ok(Self {
            version: input.get()?,
            name: input.get()?,
            cores: input.list(usize::MAX)?,
            kernels: input.list(KERNELS.len())?,
        })
    }
}

impl Hosts {
    pub const ALONE: Self = Self { ranks_on_host: 1, ranks_on_cores: 1, kernel: Kernel::Auto };

    pub fn meet(ranks: &Ranks) -> Result<Self> {
        let own = Host {
            version: env!("CARGO_PKG_VERSION").into(),
            name: system::host_name(),
            cores: system::allowed_cores(),
            kernels: KERNELS.map(|kernel| kernel.resolved().is_some().into()).to_vec(),
        };
        Self::of(&ranks.together(|| ranks.gather(own))?, ranks.rank())
    }

    fn of(hosts: &[Host], rank: usize) -> Result<Self> {
        let own = &hosts[rank];
        if hosts.iter().any(|host| host.version != own.version) {
            return Err(Error::usage("the ranks run different versions of oocldl: install one on all hosts"));
        }
        let neighbours = hosts.iter().filter(|host| host.name == own.name);
        let shares_cores =
            |host: &&Host| own.cores.is_empty() || host.cores.iter().zip(&own.cores).any(|(a, b)| a & b != 0);
        let all_have = |&place: &usize| hosts.iter().all(|host| host.kernels.get(place) == Some(&1));
        Ok(Self {
            ranks_on_host: neighbours.clone().count(),
            ranks_on_cores: neighbours.filter(shares_cores).count().max(1),
            kernel: (0..KERNELS.len()).find(all_have).map_or(Kernel::Portable, |place| KERNELS[place]),
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ranks_share_the_memory_of_their_host_and_the_cores_that_they_are_bound_to() {
        let host = |name: &str, cores: u8, has_avx512: u8| Host {
            version: "1".into(),
            name: name.into(),
            cores: vec![cores],
            kernels: vec![has_avx512, 1, 0, 1],
        };
        let hosts = [host("a", 0b0011, 1), host("a", 0b0011, 1), host("a", 0b1100, 1), host("b", 0b1111, 0)];
        let found = [0, 2, 3].map(|rank| Hosts::of(&hosts, rank).unwrap());
        assert_eq!(found.map(|found| [found.ranks_on_host, found.ranks_on_cores]), [[3, 2], [3, 1], [1, 1]]);
        assert!(found.iter().all(|found| found.kernel == Kernel::Avx2));
    }
}
