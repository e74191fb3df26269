//! What `--device` names.

use std::fmt;
use std::str::FromStr;

use anyhow::Result;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Device {
    Auto,
    Cpu,
    Cuda(usize),
    Mps,
}

impl FromStr for Device {
    type Err = &'static str;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        match name {
            "auto" => Ok(Self::Auto),
            "cpu" => Ok(Self::Cpu),
            "cuda" => Ok(Self::Cuda(0)),
            "mps" => Ok(Self::Mps),
            _ => name
                .strip_prefix("cuda:")
                .and_then(|index| index.parse().ok())
                .map(Self::Cuda)
                .ok_or("expected auto, cpu, cuda, cuda:N or mps"),
        }
    }
}

impl fmt::Display for Device {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Auto => f.write_str("auto"),
            Self::Cpu => f.write_str("cpu"),
            Self::Cuda(index) => write!(f, "cuda:{index}"),
            Self::Mps => f.write_str("mps"),
        }
    }
}

impl Device {
    /// Fails if the device is absent. Otherwise, what a header calls the back end that it selects.
    #[cfg(feature = "torch")]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        Ok(match device.map(super::torch::find_device).transpose()? {
            None => "cpu".into(),
            Some(tch::Device::Cuda(index)) => format!("cuda:{index}"),
            Some(tch::Device::Mps) => "mps".into(),
            Some(_) => "torch-cpu".into(),
        })
    }

    #[cfg(not(feature = "torch"))]
    pub fn back_end(device: Option<Self>) -> Result<String> {
        match device {
            None | Some(Self::Auto | Self::Cpu) => Ok("cpu".into()),
            Some(device) => anyhow::bail!(
                "the device {device} is not available: this build has no torch feature; scripts/build-torch.sh \
                    makes one that has"
            ),
        }
    }
}
