/** Loads the filter and hooks it in. This is for bloomRF's own jars, and changes in any release. */
package io.bloomrf.internal;
