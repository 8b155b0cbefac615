#pragma once

#include "dataplane/tables/interface_state.hpp"

namespace ramify {

class Tables;

/// What HostInterface entries stand for outside the tables. The writer alone calls these.
///
/// Making a twin can fail, and an update that has passed its checks must not. So a twin is made
/// while its entry is checked, and only put to use afterwards.
class HostStack {
public:
    HostStack() = default;
    HostStack(const HostStack&) = delete;
    HostStack& operator=(const HostStack&) = delete;
    virtual ~HostStack() = default;

    virtual Result<> prepare(const Interface& interface, const Port& port) = 0;
    /// Puts a prepared twin to use. False if the interface has a working one already.
    virtual bool attach(const InterfaceState& interface) = 0;
    virtual void detach(const std::string& interface) = 0;
    /// Ends a batch: discards what was prepared in vain, and has the twins follow the tables.
    virtual void settle(const Tables& tables) = 0;
};

}  // namespace ramify
