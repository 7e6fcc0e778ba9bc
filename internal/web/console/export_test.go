package console

import "github.com/tocsin/tocsin/internal/alerting/alerts"

// CountReached does the counting that a large alert's board leaves to the background.
func (c *Console) CountReached(id alerts.ID) (int, error) {
	counted, err := c.computeStats(id)
	return counted.Reached, err
}
