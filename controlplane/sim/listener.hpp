#pragma once

#include "controlplane/igmp/packet.hpp"
#include "controlplane/sim/agenda.hpp"
#include "controlplane/sim/medium.hpp"

namespace ramify::sim {

/// A host that receives: the member's side of IGMP version 3 (RFC 3376 section 5). It answers each
/// query by itself, where a real one would merge the answers.
class Listener {
public:
    Listener(Medium& medium, Host host) : medium_(medium), host_(host), agenda_(medium.scheduler) {}

    void set(Group group, const SourceFilter& filter);
    void receive(Bytes ip_packet);
    bool takes(Flow flow) const;

private:
    void answer(const control::igmp::Query& query);
    void send(const control::igmp::Report& report);

    Medium& medium_;
    Host host_;
    Agenda agenda_;
    std::map<Group, SourceFilter> filters_;
};

}  // namespace ramify::sim
