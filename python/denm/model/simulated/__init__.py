"""Streams as a real receiver would deliver them, standing or driving."""
