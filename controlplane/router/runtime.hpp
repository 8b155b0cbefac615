#pragma once

#include "controlplane/node.hpp"
#include "controlplane/router/host_stack.hpp"
#include "controlplane/router/offloader.hpp"
#include "controlplane/router/other_routes.hpp"
#include "controlplane/router/outage.hpp"

namespace ramify::control {

/// Joins the protocol machines to a real data plane. It belongs to the loop's thread.
class Runtime final : public Platform {
public:
    /// The updates that may wait, besides one for each flow and each REUNITE group.
    static constexpr std::size_t spare_updates = 65'536;

    enum class Contact : std::uint8_t { absent, synchronizing, synchronized };

    /// Both must outlive it.
    Runtime(const ControlConfig& config, Loop& loop);

    void handle(event::Any event);
    /// Queues the protocols' last packets and closes the Outbox, if there is one, as it then says.
    /// The data plane's tables stay as they are, for the next run.
    bool shut_down();

    /// Ready once the data plane has been brought up to date, or found absent. Call it only once.
    std::future<void> first_contact() { return first_contact_.get_future(); }

    Node& node() { return node_; }
    const bridge::Router& bridges() const { return bridges_; }
    const HostStack& host_stack() const { return host_stack_; }
    Contact contact() const { return contact_; }
    /// Empty while the data plane is absent.
    const std::string& dataplane_instance() const { return instance_; }
    /// Those that belong to no interface.
    const Counters& counters() const { return counters_; }
    std::size_t backlog() const { return outbox_ ? outbox_->backlog() : 0; }
    std::size_t backlog_limit() const { return backlog_limit_; }

    void send(const std::string& interface, Octets packet) override;
    void send_frame(const std::string& port, const Octets& frame) override;
    void write(Update update) override;
    void install(Operation operation, const UnicastRoute& route) override;
    void offload(std::function<void()> work, std::function<void()> done) override;
    const UnicastRoute* route_to(Address destination) const override;
    void read_counts(Flow flow, const std::string& input, const std::string& output,
                     std::function<void(TrafficCounts)> done) override;
    std::chrono::system_clock::time_point wall_time() const override;
    void log(log::Level level, std::string_view message) override;

private:
    struct Asker {
        std::function<void(TrafficCounts)> done;
        std::unique_ptr<Timer> patience;
    };

    void on(event::Connected connected);
    void on(const event::Disconnected& disconnected);
    void on(event::Interfaces interfaces);
    void on(const event::RpfRoutes& routes);
    void on(event::UnicastRoutes routes);
    void on(const event::Written& written);
    void on(const event::Refusal& refusal);
    void on(const event::Answer& answer);
    void on(const event::Miss& miss);
    void on(const event::Unwanted& unwanted);
    void on(const event::Idle& idle);
    void on(const event::LinkChange& change);
    void on(const event::NeighborWanted& wanted);
    void on(const event::Packet& packet);
    void on(const event::Frame& frame);
    void on(const event::SendFailed& failure);
    void on(const event::Lost& lost);

    Core& core() { return node_.core(); }
    /// Tells the protocols what they are to believe of a routed link.
    void set_link(const Interface& entry, bool up);
    /// Likewise, returns what to believe of a bridge's port.
    bool is_port_up(const std::string& port, bool up);
    void enqueue(Outbox::Packet packet);
    void synchronize();
    void set_contact(Contact contact);
    /// Counts a trouble, and logs it unless one of its kind has been logged of late.
    void complain(const Counter& trouble, std::string_view detail, std::uint64_t count = 1);

    Scheduler& scheduler_;
    std::shared_ptr<Outbox> outbox_;  ///< Null while the data plane is absent.
    std::size_t backlog_limit_ = 0;
    Contact contact_ = Contact::absent;
    std::string instance_;
    std::promise<void> first_contact_;
    bool had_contact_ = false;
    bool is_stopping_ = false;
    Timer resynchronizing_;
    Outage link_outage_;
    Outage port_outage_;

    std::map<std::string, std::uint64_t> serials_;
    std::map<std::uint64_t, Asker> askers_;
    std::uint64_t last_question_ = 0;
    Counters counters_;
    std::map<Counter, Time> quiet_until_;

    OtherRoutes other_routes_;
    HostStack host_stack_;
    Offloader offloader_;
    bridge::Router bridges_;
    Node node_;
};

}  // namespace ramify::control
