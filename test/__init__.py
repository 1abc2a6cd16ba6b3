"""Tests of dalrap_ros."""
