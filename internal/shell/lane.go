package shell

import "sync"

// A lane runs jobs in order, on a goroutine that lives while there are any.
// The engine bounds how many it adds.
type lane struct {
	mu   sync.Mutex
	jobs []func()
	idle chan struct{} // closed when the goroutine ends; nil if there is none
}

func (l *lane) add(job func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.jobs = append(l.jobs, job)
	if l.idle == nil {
		l.idle = make(chan struct{})
		go l.run()
	}
}

func (l *lane) run() {
	for {
		l.mu.Lock()
		jobs := l.jobs
		if l.jobs = nil; len(jobs) == 0 {
			close(l.idle)
			l.idle = nil
			l.mu.Unlock()
			return
		}
		l.mu.Unlock()
		for i, job := range jobs {
			jobs[i] = nil
			job()
		}
	}
}

// wait blocks until the lane is idle, and reports whether it was not.
func (l *lane) wait() bool {
	l.mu.Lock()
	idle := l.idle
	l.mu.Unlock()
	if idle != nil {
		<-idle
	}
	return idle != nil
}
