function answer = isLive(object)
%ISLIVE Whether a net or a job has not been deleted. MATLAB lets no property of a deleted one be read.
  % Octave has no ISVALID, and leaves a deleted object as its destructor did.
  answer = (rarenet.internal.isOctave() || isvalid(object)) && ~isempty(object.owner);
end
