#pragma once

#include "controlplane/ospf/advertiser.hpp"

namespace ramify::control::ospf {

/// Decides when to calculate routes, and hands on what has changed.
class Calculator {
public:
    /// Under churn, the gap between two runs doubles from `spf_delay` up to this many times that.
    static constexpr int longest_hold = 20;

    Calculator(Context& context, Advertiser& advertiser, const Signal<>& calculated);

    /// `ports` are sorted by name. `connected` has the subnets of all links, OSPF's or not.
    void set_links(std::vector<View::Port> ports, std::set<Prefix> connected);
    const std::shared_ptr<const View>& view() const { return view_; }
    /// Calculates at once, unless the router is restarting.
    void run();

private:
    void schedule();
    void install_changes(const View& view);

    Context& context_;
    Advertiser& advertiser_;
    const Signal<>& calculated_;
    std::vector<View::Port> ports_;
    std::set<Prefix> connected_;
    std::shared_ptr<const View> view_ = std::make_shared<View>();
    std::set<Prefix> withheld_;  ///< What was connected when `view_` was installed.
    Timer timer_;
    Time last_run_ = Time::min();
    Duration hold_{};
};

}  // namespace ramify::control::ospf
