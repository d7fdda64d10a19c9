"""Block diagrams, fault trees and decompositions of a structure."""
