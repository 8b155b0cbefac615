#pragma once

#include "controlplane/mospf/status.hpp"
#include "controlplane/ospf/router.hpp"

namespace ramify::control::mospf {

/// Multicast on OSPF's links (RFC 1584): it advertises their members, and forwards each source's
/// packets along the shortest-path tree that is rooted there.
class Router {
public:
    /// Both must outlive it.
    Router(Core& core, ospf::Router& ospf);
    Router(const Router&) = delete;
    Router& operator=(const Router&) = delete;
    ~Router();

    /// Fails if OSPF knows no way to the source.
    Result<TreeStatus> tree(Flow flow) const;
    Usage usage() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::mospf
