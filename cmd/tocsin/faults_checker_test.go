package main

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/tocsin/tocsin/notify"
)

// A deliveryChecker checks what the providers accept. Instructions are numbered from 1, in the order of issue.
type deliveryChecker struct {
	// latest is the number of the last instruction issued, and allClear that of the last All Clear.
	latest, allClear int
	// received holds the newest instruction that each address has received.
	received map[string]int
	total    int
	// dead counts the people whom no provider can reach.
	dead int
	// duplicates counts repeated messages, and allowed how many the faults may have caused.
	duplicates, allowed map[notify.Kind]int
	// allowances holds, for each unused allowance of one duplicate, the last instruction that it is valid for.
	allowances map[notify.Kind][]int
	violations []string
}

func newDeliveryChecker() deliveryChecker {
	return deliveryChecker{
		received: map[string]int{}, duplicates: map[notify.Kind]int{},
		allowed: map[notify.Kind]int{}, allowances: map[notify.Kind][]int{},
	}
}

var instructionNumber = regexp.MustCompile(`Order (\d+)`)

func (c *deliveryChecker) record(channel notify.Kind, to, words string) {
	c.total++
	number := c.allClear
	if !strings.Contains(strings.ToLower(words), "all clear") {
		match := instructionNumber.FindStringSubmatch(words)
		if match == nil {
			c.violations = append(c.violations, fmt.Sprintf("%s got %q, which nobody issued", to, words))
			return
		}
		number, _ = strconv.Atoi(match[1])
	}
	switch {
	case number < c.received[to]:
		c.violations = append(c.violations, fmt.Sprintf("%s got instruction %d after %d", to, number, c.received[to]))
	case number == c.received[to]:
		c.recordDuplicate(channel)
	default:
		c.received[to] = number
	}
}

// allowDuplicates allows duplicates of what is in flight now. The allowance expires, so that unused ones cannot hide
// a bug later in a long run.
func (c *deliveryChecker) allowDuplicates(channel notify.Kind, duplicates int) {
	const restOfCycle = 2
	c.allowDuplicatesUntil(channel, duplicates, c.latest+restOfCycle)
}

// allowDuplicatesAnytime is for an injected hang, which takes effect only when a request arrives.
func (c *deliveryChecker) allowDuplicatesAnytime(channel notify.Kind, duplicates int) {
	c.allowDuplicatesUntil(channel, duplicates, math.MaxInt)
}

func (c *deliveryChecker) allowDuplicatesUntil(channel notify.Kind, duplicates, instruction int) {
	c.allowed[channel] += duplicates
	c.allowances[channel] = append(c.allowances[channel], slices.Repeat([]int{instruction}, duplicates)...)
	slices.Sort(c.allowances[channel])
}

func (c *deliveryChecker) recordDuplicate(channel notify.Kind) {
	c.duplicates[channel]++
	good := slices.DeleteFunc(c.allowances[channel], func(until int) bool { return until < c.latest })
	if len(good) == 0 {
		c.violations = append(c.violations,
			fmt.Sprintf("a duplicate by %s during instruction %d is beyond the bound", channel, c.latest))
	}
	c.allowances[channel] = good[min(1, len(good)):]
}

// missing counts the phones and mailboxes that have not received the latest instruction.
func (c *deliveryChecker) missing() int {
	count := 2 * (audienceSize - c.dead)
	for _, number := range c.received {
		if number == c.latest {
			count--
		}
	}
	return count
}
