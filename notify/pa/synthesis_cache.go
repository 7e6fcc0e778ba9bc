package pa

import (
	"context"
	"slices"
	"sync"
)

// Limits on the synthesis cache. 4 MiB is nearly nine minutes of speech.
const (
	maxCachedJobs  = 64
	maxCachedBytes = 4 << 20
)

// An utterance is something for the synthesizer to say.
type utterance struct {
	language, text string
}

// A synthesisJob is one run of the synthesizer, shared by every page that needs it.
type synthesisJob struct {
	utterance utterance
	refs      int
	cancel    context.CancelFunc

	// done is closed once either sound or err is set.
	done  chan struct{}
	sound []byte // µ-law
	err   error
}

func finishedJob(sound []byte) *synthesisJob {
	job := &synthesisJob{done: make(chan struct{}), sound: sound}
	close(job.done)
	return job
}

// A synthesisCache synthesizes each utterance once, however many speakers want it, and keeps the most recently used.
// It does not cache failures, so the next page tries again.
type synthesisCache struct {
	synthesize func(context.Context, utterance) ([]byte, error)
	runs       sync.WaitGroup

	mu      sync.Mutex
	running map[utterance]*synthesisJob
	cached  []*synthesisJob // least recently used first
}

func newSynthesisCache(synthesize func(context.Context, utterance) ([]byte, error)) *synthesisCache {
	return &synthesisCache{synthesize: synthesize, running: make(map[utterance]*synthesisJob)}
}

// acquire returns a job, finished or not, which the caller must release.
func (c *synthesisCache) acquire(u utterance) *synthesisJob {
	c.mu.Lock()
	defer c.mu.Unlock()
	job := c.running[u]
	if i := slices.IndexFunc(c.cached, func(job *synthesisJob) bool { return job.utterance == u }); i >= 0 {
		job = c.cached[i]
		c.cached = append(slices.Delete(c.cached, i, i+1), job)
	}
	if job == nil {
		// The run belongs to no one page, so that canceling the first does not silence the others.
		ctx, cancel := context.WithCancel(context.Background())
		job = &synthesisJob{utterance: u, cancel: cancel, done: make(chan struct{})}
		c.running[u] = job
		c.runs.Go(func() { c.run(ctx, job) })
	}
	job.refs++
	return job
}

// release gives up the jobs, and cancels any that no other page is waiting for.
func (c *synthesisCache) release(jobs []*synthesisJob) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, job := range jobs {
		job.refs--
		if job.refs == 0 && c.running[job.utterance] == job {
			delete(c.running, job.utterance)
			job.cancel()
		}
	}
}

func (c *synthesisCache) run(ctx context.Context, job *synthesisJob) {
	defer job.cancel()
	job.sound, job.err = c.synthesize(ctx, job.utterance)

	c.mu.Lock()
	defer c.mu.Unlock()
	if c.running[job.utterance] == job {
		delete(c.running, job.utterance)
		if job.err == nil {
			c.store(job)
		}
	}
	close(job.done)
}

func (c *synthesisCache) store(job *synthesisJob) {
	c.cached = append(c.cached, job)
	size := 0
	for _, job := range c.cached {
		size += len(job.sound)
	}
	for len(c.cached) > maxCachedJobs || size > maxCachedBytes {
		size -= len(c.cached[0].sound)
		c.cached = slices.Delete(c.cached, 0, 1)
	}
}

// wait returns once no synthesizer is running.
func (c *synthesisCache) wait() {
	c.runs.Wait()
}
