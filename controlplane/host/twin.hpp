#pragma once

#include <map>
#include <string>
#include <vector>

#include "common/address.hpp"

namespace ramify::control::host {

/// An interface of the data plane that Linux sees as a TAP device.
struct Twin {
    std::string interface;
    int index = 0;                            ///< Linux's number for the device.
    std::vector<InterfaceAddress> addresses;  ///< The interface's, in the data plane.

    bool operator==(const Twin&) const = default;
};

/// The name of the interface that each twin stands for, by the twin's index.
using TwinNames = std::map<int, std::string>;

}  // namespace ramify::control::host
