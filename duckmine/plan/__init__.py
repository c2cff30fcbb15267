"""The Plan of a search, and its choice by cost."""
