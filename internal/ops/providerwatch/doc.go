// Package providerwatch monitors the SMS, voice and email providers. An OutageMonitor raises an alarm when a provider
// stops accepting messages, and clears it on recovery. A Reconciler looks up the status of texts whose delivery callbacks
// never arrived.
package providerwatch
