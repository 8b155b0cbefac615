#pragma once

#include <memory>

#include "controlplane/core/core.hpp"
#include "controlplane/reunite/status.hpp"

namespace ramify::control::reunite {

/// REUNITE in a router (Stoica, Ng and Zhang, 2000), on the links whose entry has `reunite`.
class Router {
public:
    explicit Router(Core& core);
    Router(const Router&) = delete;
    Router& operator=(const Router&) = delete;
    ~Router();

    /// Takes a message that the data plane has punted, and sends it on unless it ends here.
    void receive(const Link& link, Bytes ip_packet);

    /// Takes over an entry of an earlier run, so that its receivers lose nothing. The links must be
    /// known.
    void adopt(const MftEntry& entry);
    /// The data plane refused an entry. Its receivers will join further up.
    void forget(const MftKey& key, ErrorCode why);
    /// Writes every entry again.
    void restate();

    /// Up to `limit`, in the order of their roots, from the first after `after`.
    std::vector<GroupStatus> groups(std::optional<Endpoint> after, std::size_t limit) const;
    std::vector<MappingStatus> mappings() const;
    Usage usage() const;

private:
    class Parts;
    std::unique_ptr<Parts> parts_;
};

}  // namespace ramify::control::reunite
