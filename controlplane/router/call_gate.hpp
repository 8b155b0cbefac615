#pragma once

#include <condition_variable>
#include <functional>
#include <list>
#include <mutex>

namespace ramify::control {

/// Keeps other threads' calls out of the protocol machines while a reload replaces those. A call
/// that comes back to the loop several times would otherwise find other domains and links there.
class CallGate {
public:
    /// How long `Closure` lets calls go on before it cancels them.
    static constexpr std::chrono::milliseconds patience{500};

    /// Waits while the gate is closed. `cancel`, which any thread may call, makes the call end
    /// soon.
    class Pass {
    public:
        Pass(CallGate& gate, std::function<void()> cancel) : gate_(gate) {
            std::unique_lock lock(gate_.mutex_);
            gate_.changed_.wait(lock, [this] { return !gate_.is_closed_; });
            place_ = gate_.calls_.insert(gate_.calls_.end(), std::move(cancel));
        }
        Pass(const Pass&) = delete;
        Pass& operator=(const Pass&) = delete;
        ~Pass() {
            const std::scoped_lock lock(gate_.mutex_);
            gate_.calls_.erase(place_);
            gate_.changed_.notify_all();
        }

    private:
        CallGate& gate_;
        std::list<std::function<void()>>::iterator place_;
    };

    /// Waits until no call is inside. For one thread at a time, which is not the loop's.
    class Closure {
    public:
        explicit Closure(CallGate& gate) : gate_(gate) {
            std::unique_lock lock(gate_.mutex_);
            gate_.is_closed_ = true;
            const auto is_empty = [this] { return gate_.calls_.empty(); };
            if (!gate_.changed_.wait_for(lock, patience, is_empty)) {
                for (const std::function<void()>& cancel : gate_.calls_) {
                    cancel();
                }
                gate_.changed_.wait(lock, is_empty);
            }
        }
        Closure(const Closure&) = delete;
        Closure& operator=(const Closure&) = delete;
        ~Closure() {
            const std::scoped_lock lock(gate_.mutex_);
            gate_.is_closed_ = false;
            gate_.changed_.notify_all();
        }

    private:
        CallGate& gate_;
    };

private:
    std::mutex mutex_;
    std::condition_variable changed_;
    std::list<std::function<void()>> calls_;
    bool is_closed_ = false;
};

}  // namespace ramify::control
