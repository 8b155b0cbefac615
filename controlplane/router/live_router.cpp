#include "controlplane/router/live_router.hpp"

#include "controlplane/igmp/router.hpp"
#include "controlplane/router/event_log.hpp"

namespace ramify::control {
namespace {

/// For a data plane that is there and does not answer.
constexpr std::chrono::seconds contact_patience{3};
/// Neighbours tell a restart by DVMRP's generation id, which is the time, and need a moment to
/// answer one before the next.
constexpr std::chrono::seconds shortest_life{1};
constexpr std::chrono::seconds listening_patience{20};
constexpr std::chrono::milliseconds listening_check{20};

/// The log itself decides, since its level can change at any time.
ControlConfig logging_all(ControlConfig config) {
    config.log_level = log::Level::debug;
    return config;
}

std::set<std::string> names_in(const event::Interfaces& interfaces) {
    std::set<std::string> names;
    for (const event::InterfaceState& interface : interfaces.all) {
        names.insert(interface.entry.name);
    }
    return names;
}

std::vector<Channel> only_in(std::vector<Channel> these, std::vector<Channel> others) {
    std::ranges::sort(others);
    std::erase_if(these, [&](Channel each) { return std::ranges::binary_search(others, each); });
    return these;
}

/// OSPF reads its keys for each packet. Only turning authentication on or off takes more.
void copy_keys(const InterfaceSettings& from, InterfaceSettings& to) {
    if (from.ospf.keys.empty() == to.ospf.keys.empty()) {
        to.ospf.key_file = from.ospf.key_file;
        to.ospf.keys = from.ospf.keys;
    }
}

/// Those of the defaults and the templates.
void copy_keys(const ControlConfig& from, ControlConfig& to) {
    copy_keys(from.defaults, to.defaults);
    for (std::size_t i = 0; i < std::min(from.templates.size(), to.templates.size()); ++i) {
        copy_keys(from.templates[i].settings, to.templates[i].settings);
    }
}

bool differ_only_in_groups_and_keys(InterfaceSettings one, const InterfaceSettings& other) {
    copy_keys(other, one);
    one.igmp.static_groups = other.igmp.static_groups;
    one.igmp.join_groups = other.igmp.join_groups;
    return one == other;
}

/// Removing a group fails only if somebody has done it already.
Result<> change_groups(igmp::Router& igmp, const Link& link, const IgmpSettings& before,
                       const IgmpSettings& wanted) {
    for (const Channel channel : only_in(wanted.static_groups, before.static_groups)) {
        TRY(igmp.add_static(link, channel));
    }
    for (const Channel channel : only_in(wanted.join_groups, before.join_groups)) {
        TRY(igmp.join(link, channel));
    }
    for (const Channel channel : only_in(before.static_groups, wanted.static_groups)) {
        std::ignore = igmp.remove_static(link, channel);
    }
    for (const Channel channel : only_in(before.join_groups, wanted.join_groups)) {
        std::ignore = igmp.leave(link, channel);
    }
    return {};
}

}  // namespace

LiveRouter::LiveRouter(ControlConfig config)
    : config_(logging_all(std::move(config))),
      runtime_(std::in_place, config_, loop_),
      watches_(runtime().node().core(), runtime().node().central()),
      thread_([this](const std::stop_token& stop) { loop_.run(stop); }) {
    connect();
}

bool LiveRouter::needs_renewal(const ControlConfig& wanted) {
    return loop_.call([&] {
        const std::scoped_lock lock(mutex_);
        return !fits_in_place(logging_all(wanted));
    });
}

void LiveRouter::change(ControlConfig wanted) {
    wanted = logging_all(std::move(wanted));
    if (loop_.call([&] { return wanted == config_ && departing_.empty(); })) {
        return;
    }
    {
        const CallGate::Closure closed(gate_);
        const bool is_done = loop_.call([&] {
            const std::scoped_lock lock(mutex_);
            return fits_in_place(wanted) && change_in_place(wanted);
        });
        if (is_done) {
            return;
        }
    }
    await_recovery();
    const CallGate::Closure closed(gate_);
    renew(std::move(wanted));
}

void LiveRouter::shut_down() {
    if (loop_.call([&] { return runtime().shut_down(); }) && link_) {
        link_->wait_until_sent(contact_patience);
    }
}

void LiveRouter::connect() {
    const std::future<void> first_contact = loop_.call([&] { return runtime().first_contact(); });
    link_.emplace(
        [this](const event::Interfaces& interfaces) { return note_interfaces(interfaces); },
        [this](event::Any event) {
            loop_.post([this, event = std::move(event)]() mutable { handle(std::move(event)); });
        });
    first_contact.wait_for(contact_patience);
    started_ = std::chrono::steady_clock::now();
}

void LiveRouter::handle(event::Any event) {
    if (is_deaf_) {
        return;
    }
    log_event(event);
    auto* connected = std::get_if<event::Connected>(&event);
    const auto* interfaces =
        connected != nullptr ? &connected->interfaces : std::get_if<event::Interfaces>(&event);
    const auto names = interfaces != nullptr ? std::optional(names_in(*interfaces)) : std::nullopt;
    const auto legacy = connected != nullptr ? std::exchange(legacy_, std::nullopt) : std::nullopt;
    if (legacy) {
        legacy->trim(connected->inherited, config_);
    }
    runtime().handle(std::move(event));
    if (legacy) {
        legacy->hand_to(runtime().node());
    }
    if (names) {
        known_ = *names;
        forget_departed();
    }
}

std::vector<std::string> LiveRouter::note_interfaces(const event::Interfaces& interfaces) {
    const std::scoped_lock lock(mutex_);
    listed_ = names_in(interfaces);
    std::vector<std::string> with_ospf;
    std::ranges::copy_if(listed_, std::back_inserter(with_ospf), [&](const std::string& name) {
        return config_.settings_for(name).protocol == ProtocolKind::mospf;
    });
    return with_ospf;
}

void LiveRouter::forget_departed() {
    const std::scoped_lock lock(mutex_);
    std::erase_if(departing_, [&](const std::string& name) {
        return !is_in_use(name) && config_.interfaces.erase(name) != 0;
    });
}

bool LiveRouter::is_in_use(const std::string& interface) const {
    return listed_.contains(interface) || known_.contains(interface);
}

bool LiveRouter::fits_in_place(const ControlConfig& wanted) {
    ControlConfig rest = config_;
    rest.interfaces = wanted.interfaces;
    copy_keys(wanted, rest);
    if (rest != wanted) {
        return false;
    }
    // A route that is still inherited would keep the output of a static group that has gone.
    const bool keeps_outputs = runtime().node().core().recovery.is_under_way();
    return std::ranges::all_of(wanted.interfaces, [&](const auto& each) {
        const auto& [name, settings] = each;
        const InterfaceSettings& before = config_.settings_for(name);
        if (!is_in_use(name) || before == settings) {
            return true;
        }
        return config_.interfaces.contains(name) &&
               differ_only_in_groups_and_keys(before, settings) &&
               (!keeps_outputs ||
                only_in(before.igmp.static_groups, settings.igmp.static_groups).empty());
    });
}

/// It fails for a group that is barred, which only a new link keeps for later.
bool LiveRouter::change_in_place(const ControlConfig& wanted) {
    Node& node = runtime().node();
    for (const auto& [name, settings] : wanted.interfaces) {
        const Link* link = node.core().links.find(name);
        if (link != nullptr &&
            !change_groups(node.igmp(), *link, link->settings.igmp, settings.igmp)) {
            return false;
        }
        // A link that has the defaults or a template goes on reading them.
        if (link == nullptr || config_.interfaces.contains(name)) {
            config_.interfaces[name] = settings;
        }
    }
    copy_keys(wanted, config_);
    departing_.clear();
    std::erase_if(config_.interfaces, [&](const auto& each) {
        if (wanted.interfaces.contains(each.first)) {
            return false;
        }
        return !is_in_use(each.first) || !departing_.insert(each.first).second;
    });
    return true;
}

/// A neighbour may give up helping a router that restarts again in the middle of a restart.
void LiveRouter::await_recovery() {
    std::this_thread::sleep_until(started_ + shortest_life);
    while (std::chrono::steady_clock::now() < started_ + listening_patience &&
           loop_.call([&] { return runtime().node().core().recovery.is_listening(); })) {
        std::this_thread::sleep_for(listening_check);
    }
}

/// The old machines say no goodbye, so to neighbours and to the data plane this is a restart after
/// a crash.
void LiveRouter::renew(ControlConfig wanted) {
    log::info("starting the protocols anew");
    loop_.call([&] { is_deaf_ = true; });
    link_.reset();
    loop_.call([&] {
        if (!legacy_) {  // Else the present machines have never had links.
            legacy_.emplace(runtime().node());
        }
        watches_.suspend();
        loop_.forget_descriptors();
        runtime_.reset();
        config_ = std::move(wanted);
        listed_ = known_ = departing_ = {};
        try {
            runtime_.emplace(config_, loop_);
        } catch (const std::exception& error) {
            // The old machines are gone. The data plane forwards on until the next run.
            log::write(log::Level::error, error.what());
            std::_Exit(1);
        }
        watches_.follow(runtime().node().core(), runtime().node().central());
        is_deaf_ = false;
    });
    connect();
    loop_.call([&] { watches_.resume(); });
}

}  // namespace ramify::control
