// A fork-join thread pool for tasks that may last only microseconds.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <functional>
#include <mutex>
#include <thread>

#include "common.hpp"

namespace opfsdr {

// The caller is thread 0 and works too. It waits for claimed tasks only, never for a worker to
// wake, so a busy machine slows it little. Tasks must not throw.
class Pool {
 public:
  using Task = std::function<void(int task, int thread)>;

  explicit Pool(int threads) : threads_(threads) { require(threads >= 1, "no threads"); }

  ~Pool() {
    {
      std::lock_guard<std::mutex> lock(mutex_);
      closing_ = true;
    }
    wake_.notify_all();
    for (auto& worker : workers_) worker.join();
  }

  int threads() const { return threads_; }

  // Runs tasks 0 to count - 1, starting them in that order. `idle` is called while waiting.
  void run(int count, const Task& task, const std::function<void()>& idle = nullptr) {
    if (threads_ == 1 || count <= 1) {
      for (int k = 0; k < count; ++k) task(k, 0);
      return;
    }
    while (length(workers_) + 1 < threads_)
      workers_.emplace_back([this, thread = length(workers_) + 1] { serve(thread); });
    task_ = &task;
    count_ = count;
    unfinished_ = count;
    unclaimed_ = count;
    if (sleepers_ > 0) {
      std::lock_guard<std::mutex> lock(mutex_);
      wake_.notify_all();
    }
    work(0);
    while (!spin([this] { return unfinished_ == 0; }))
      if (idle) idle();
  }

 private:
  // Waking a sleeping thread takes longer than many a task, so wait actively for a moment first.
  // Yielding leaves the core to any thread with work, such as that of the local solve.
  template <class Ready>
  static bool spin(Ready ready) {
    using Clock = std::chrono::steady_clock;
    const auto until = Clock::now() + std::chrono::microseconds(500);
    do {
      for (int k = 0; k < 32; ++k) {
        if (ready()) return true;
#if defined(__x86_64__)
        __builtin_ia32_pause();
#endif
      }
      std::this_thread::yield();
    } while (Clock::now() < until);
    return false;
  }

  void work(int thread) {
    for (int left = unclaimed_; left > 0;) {
      if (!unclaimed_.compare_exchange_weak(left, left - 1)) continue;
      (*task_)(count_ - left, thread);
      --unfinished_;
      left = unclaimed_;
    }
  }

  void serve(int thread) {
    const auto ready = [this] { return unclaimed_ > 0 || closing_; };
    while (!closing_) {
      if (!spin(ready)) {
        std::unique_lock<std::mutex> lock(mutex_);
        ++sleepers_;
        wake_.wait(lock, ready);
        --sleepers_;
      }
      work(thread);
    }
  }

  int threads_, count_ = 0;
  const Task* task_ = nullptr;
  std::atomic<int> unclaimed_{0}, unfinished_{0}, sleepers_{0};
  std::atomic<bool> closing_{false};
  std::mutex mutex_;
  std::condition_variable wake_;
  std::vector<std::thread> workers_;
};

}  // namespace opfsdr
