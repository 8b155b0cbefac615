#pragma once

#include <deque>
#include <list>
#include <set>

#include <gmock/gmock.h>

#include "controlplane/central/gateway.hpp"
#include "controlplane/central/root.hpp"

/// Gateways and root controllers over routers that are just tables.
namespace ramify::control::central {

using namespace std::chrono_literals;

inline constexpr Group shared_group{Address(0xef01'0101)};
inline constexpr Group source_group{Address(0xe801'0101)};

/// Host 100 on LAN N, which is 10.0.N.0/24.
Address host_on(unsigned lan, unsigned host = 100);

class Internet;

class Site final : public GatewayPlatform {
public:
    struct Router {
        std::map<unsigned, LinkReport> links;  ///< By LAN. Their names are "lanN".
        std::map<std::pair<unsigned, Group>, MemberReport> members;
        std::map<MrouteKey, Mroute> routes;
        std::map<std::string, TunnelLink> tunnels;
        std::set<EntryKey> stale;
        OspfDatabase ospf;
        bool is_alive = true;
        bool has_control = true;
        bool hangs = false;
        std::optional<unsigned> mute_on;  ///< A LAN.
        std::size_t changes = 0;
    };

    Site(Internet& internet, const std::string& domain, std::size_t router_count);

    void plug(unsigned lan, std::initializer_list<RouterIndex> ends,
              CentralInterfaceSettings costs = {});
    /// Also in place of a gateway that runs.
    void start();
    void set_link(RouterIndex router, unsigned lan, bool up);
    void set_alive(RouterIndex router, bool is_alive);
    void report(unsigned lan, Group group, SourceFilter filter = {true}, unsigned host = 100);
    Reply ask(Request request);
    void tell_links(RouterIndex router);

    void write(RouterIndex router, Batch batch) override;
    void send(RouterIndex router, const std::string& interface, Octets packet) override;
    void read_ospf(RouterIndex router) override;
    void store(RecordChanges changes, std::function<void(Result<>)> done) override;
    void attach(std::size_t root) override;
    void tell_root(ToRoot message) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level /*level*/, std::string_view message) override {
        lines.emplace_back(message);
    }

    /// Runs `task` in a millisecond, if the gateway is still the same.
    void soon(std::function<void()> task);

    GatewaySettings settings;
    std::vector<Router> routers;
    Records records;
    bool can_store = true;
    std::vector<std::string> lines;
    std::unique_ptr<Gateway> gateway;
    std::size_t attached_to = 0;
    SessionId session{};

private:
    void connect(RouterIndex router);

    Internet& internet_;
    std::uint64_t term_ = 0;
};

class RootSite final : public RootPlatform {
public:
    RootSite(Internet& internet, RootSettings chosen)
        : settings(std::move(chosen)), internet_(internet) {}

    void start();
    void tell_gateway(SessionId session, ToGateway message) override;
    void close(SessionId session, Error why) override;
    void tell_peer(std::size_t peer, Exchange message) override;
    void log(log::Level /*level*/, std::string_view /*message*/) override {}

    RootSettings settings;
    std::unique_ptr<Root> root;
    bool loses_exchanges = false;

private:
    Internet& internet_;
};

class Internet {
public:
    /// By LAN: how many copies of a packet its hosts get, the first on its own LAN aside.
    using Copies = std::map<unsigned, std::size_t>;

    Site& add_site(const std::string& domain, std::size_t routers);
    /// Every site gets them all, from `Site::attached_to` on.
    void add_roots(std::size_t count);
    void start();

    void run(Duration time = 200ms);
    void after(Duration delay, std::function<void()> task);
    /// Follows one packet, in no time, and reports where it has no route.
    Copies trace(unsigned lan, Group group, unsigned host = 100);
    /// Sends until the gateways have seen the sender. Only LANs from 100 up, those of hosts, count.
    Copies deliver(unsigned lan, Group group, unsigned host = 100);
    /// Calls `visit` with where a packet goes, every millisecond for a time.
    void watch(unsigned lan, Group group, Duration time, const std::function<void(Copies)>& visit);

    /// Calls `visit` with each interface that hears this one.
    void for_each_hearer(const Site& site, RouterIndex router, const std::string& interface,
                         const std::function<void(Site&, RouterIndex, const std::string&)>& visit);

    Scheduler scheduler;
    std::list<Site> sites;
    std::deque<RootSite> roots;
    std::set<unsigned> silent;  ///< LANs that carry nothing, and keep their carrier.
    bool carries_tunnels = true;
    std::uint64_t last_session = 0;

private:
    void arrive(Site& site, RouterIndex router, const std::string& input, Flow flow, int ttl,
                Copies& copies);

    std::list<std::optional<Timer>> timers_;
};

}  // namespace ramify::control::central
