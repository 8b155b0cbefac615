#pragma once

#include "controlplane/border/packet.hpp"
#include "controlplane/core/core.hpp"

namespace ramify::control::border {

/// Finds the other border routers on static links, where no routing protocol would show them.
/// For the same reason it shows the router to snooping bridges, there and on central links.
class Greeter {
public:
    static constexpr std::size_t most_on_a_link = 32;

    explicit Greeter(Core& core);

    static bool takes_hellos(const Link& link);

    /// It is silent while the router is no candidate.
    void stand(std::optional<Candidate> self);
    void receive(const Link& link, const Message& message);

    /// Only links that have any.
    std::map<Region, std::vector<Candidate>> heard() const;

private:
    struct Heard {
        Heard(Scheduler& scheduler, std::function<void()> on_silence)
            : timer(scheduler, std::move(on_silence)) {}

        std::uint8_t priority = 0;
        Timer timer;
    };

    void greet_all();
    void greet(const Link& link);
    void advertise();
    void forget(Region link, Address id);

    Core& core_;
    std::optional<Candidate> self_;
    std::map<Region, std::map<Address, Heard>> heard_;
    Timer greeting_;
    Timer advertising_;
};

}  // namespace ramify::control::border
