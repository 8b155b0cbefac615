#include "controlplane/host/mirror.hpp"

#include <sys/epoll.h>
#include <sys/eventfd.h>

#include "controlplane/host/addresses.hpp"
#include "controlplane/host/neighbors.hpp"
#include "controlplane/host/routes.hpp"

namespace ramify::control::host {

class Mirror::Parts {
public:
    Parts(Callbacks callbacks, std::uint32_t route_metric)
        : callbacks_(std::move(callbacks)),
          installer_(kernel_, route_metric, callbacks_.on_refusal) {
        watch(busy_.get());
    }

    int descriptor() const { return epoll_.get(); }

    void work() {
        eventfd_t ignored = 0;
        ::eventfd_read(busy_.get(), &ignored);
        if (!is_started_) {
            return;
        }
        for (Twin& twin : addresses_.step()) {
            callbacks_.on_addresses(twin.interface, std::move(twin.addresses));
        }
        // New twins get their addresses first, so that the first report has their subnets.
        std::vector<Update> updates;
        neighbors_.step(updates);
        if (is_complete_ || !addresses_.is_busy()) {
            routes_.step(updates);
        }
        if (const Fib* fib = routes_.fib(); fib != nullptr && !addresses_.is_busy()) {
            manual_.step(*fib);
            installer_.step(*fib);
        }
        if (!updates.empty()) {
            callbacks_.on_updates(std::move(updates));
        }
        if (!is_complete_ && routes_.is_complete() && !neighbors_.is_busy()) {
            is_complete_ = true;
            callbacks_.on_complete();
        }
        if (addresses_.is_busy() || neighbors_.is_busy() || routes_.is_busy() ||
            installer_.is_busy() || manual_.is_busy()) {
            ask_for_turn();
        }
    }

    void set_twins(const std::vector<Twin>& twins) {
        TwinNames names;
        indexes_.clear();
        for (const Twin& twin : twins) {
            names[twin.index] = twin.interface;
            indexes_[twin.interface] = twin.index;
        }
        if (names != names_) {
            names_ = std::move(names);
            routes_.review();
            neighbors_.review();
        }
        addresses_.set_twins(twins);
        installer_.set_twins(twins);
        manual_.set_twins(twins);
        if (!std::exchange(is_started_, true)) {
            for (const Feed* feed : {&addresses_.feed(), &neighbors_.feed(), &routes_.feed()}) {
                std::ranges::for_each(feed->descriptors(), [&](int socket) { watch(socket); });
            }
        }
        ask_for_turn();
    }

    void want(const NeighborKey& neighbor) {
        if (const auto twin = indexes_.find(neighbor.interface); twin != indexes_.end()) {
            neighbors_.want(twin->second, neighbor);
            ask_for_turn();
        }
    }

    void install(Operation operation, UnicastRoute route) {
        if (!installer_.is_busy()) {
            ask_for_turn();
        }
        installer_.wish(operation, std::move(route));
    }

    void sweep_installed() {
        installer_.sweep();
        ask_for_turn();
    }

    const Routes& routes() const { return routes_; }

    void restate() {
        addresses_.restate();
        neighbors_.restate();
        routes_.restate();
        is_complete_ = false;
        ask_for_turn();
    }

private:
    void watch(int descriptor) const {
        epoll_event event{.events = EPOLLIN};
        if (::epoll_ctl(epoll_.get(), EPOLL_CTL_ADD, descriptor, &event) != 0) {
            throw StartError("cannot watch netlink: {}", errno_text());
        }
    }

    void ask_for_turn() const { ::eventfd_write(busy_.get(), 1); }

    Callbacks callbacks_;
    FileDescriptor epoll_{::epoll_create1(EPOLL_CLOEXEC)};
    FileDescriptor busy_{::eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)};
    Kernel kernel_;
    TwinNames names_;
    std::map<std::string, int> indexes_;
    Addresses addresses_{kernel_};
    Neighbors neighbors_{names_, kernel_};
    Installer installer_;
    ManualRoutes manual_{kernel_};
    Routes routes_{names_, installer_, manual_};
    bool is_started_ = false;
    bool is_complete_ = false;
};

Mirror::Mirror(Callbacks callbacks, std::uint32_t route_metric)
    : parts_(std::make_unique<Parts>(std::move(callbacks), route_metric)) {}
Mirror::~Mirror() = default;

int Mirror::descriptor() const {
    return parts_->descriptor();
}

void Mirror::on_readable() {
    parts_->work();
}

void Mirror::set_twins(const std::vector<Twin>& twins) {
    parts_->set_twins(twins);
}

void Mirror::want(const NeighborKey& neighbor) {
    parts_->want(neighbor);
}

void Mirror::install(Operation operation, UnicastRoute route) {
    parts_->install(operation, std::move(route));
}

void Mirror::sweep_installed() {
    parts_->sweep_installed();
}

const UnicastRoute* Mirror::route_to(Address destination) const {
    return parts_->routes().route_to(destination);
}

void Mirror::restate() {
    parts_->restate();
}

}  // namespace ramify::control::host
