#include "controlplane/controller/completions.hpp"

namespace ramify::controller {

struct Completions::Pending {
    Handler handler;
    Screen screen;
};

Completions::Completions(control::Loop& loop) : loop_(loop), thread_([this] { drain(); }) {}

/// gRPC forbids a new operation on a queue that is shutting down, and handlers start some.
Completions::~Completions() {
    std::unique_lock lock(mutex_);
    is_idle_.wait(lock, [this] { return pending_ == 0; });
    queue_.Shutdown();
}

void* Completions::tag(Handler handler, Screen screen) {
    const std::scoped_lock lock(mutex_);
    ++pending_;
    return new Pending{std::move(handler), std::move(screen)};
}

void Completions::drain() {
    void* tag = nullptr;
    for (bool ok = false; queue_.Next(&tag, &ok);) {
        auto* pending = static_cast<Pending*>(tag);
        if (ok && pending->screen && pending->screen(tag)) {
            continue;
        }
        loop_.post([this, ok, owned = std::unique_ptr<Pending>(pending)]() mutable {
            owned->handler(ok);
            owned.reset();
            const std::scoped_lock lock(mutex_);
            if (--pending_ == 0) {
                is_idle_.notify_one();
            }
        });
    }
}

}  // namespace ramify::controller
